import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './cli.js';
import { eventually } from './wait.js';

/** Debian's nginx on `port`, in front of `target`. Only its files are moved; every limit is its default. */
export async function startNginx(port: string, target: string) {
  const folder = temporaryFolder();
  chmodSync(folder, 0o755);
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; pid pid; events {}
    http { access_log off; ${folders.join(' ')} server { listen 127.0.0.1:${port}; location / { proxy_pass ${target}; } } }`,
  );
  const child = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'error.log'], {
    stdio: 'ignore',
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });
  await once(child, 'spawn');
  await eventually(() => fetch(`http://127.0.0.1:${port}/healthz`));
  return {
    async stop() {
      child.kill();
      await once(child, 'close');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
