// The baseline for draining: signs and posts one body over keep-alive connections, and prints its rate.
import { createHmac, randomBytes } from 'node:crypto';
import { Agent, request } from 'node:http';

const [url, body, connections, countEach] = process.argv.slice(2);
const key = randomBytes(32);
const agent = new Agent({ keepAlive: true, maxSockets: Number(connections) });

/** @param {string} id */
function post(id) {
  const timestamp = Math.floor(Date.now() / 1000);
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signature}`,
  };
  return new Promise((resolve, reject) => {
    request(url, { method: 'POST', agent, headers }, (response) => response.resume().on('end', resolve))
      .on('error', reject)
      .end(body);
  });
}

async function loop() {
  for (let sent = 0; sent < Number(countEach); sent += 1) await post(`evt_${sent}`);
}

// The first pass warms the process up, as the worker is warm.
let startedAt = 0;
for (let pass = 0; pass < 2; pass += 1) {
  startedAt = performance.now();
  await Promise.all(Array.from({ length: Number(connections) }, loop));
}
console.log((Number(connections) * Number(countEach) * 1000) / (performance.now() - startedAt));
agent.destroy();
