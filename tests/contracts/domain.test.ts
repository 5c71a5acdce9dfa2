import { domain } from '../../src/contracts/schemas/fields.js';

test.each([
  'htps:/example.com',
  'htps//example.com',
  'htps/example.com',
  'htps:\\\\example.com',
  'https.//example.com',
  'grpc:/localhost',
  'htps:',
  '*.htps:/example.com',
  'https://https://example.com',
  'https://a.examplehttps://b.example',
  'a.examplehttps://b.example',
  'https://a.example/,https://b.example/',
  'a.example/;b.example',
  'a.example@b.example',
  'mailto:bob@example.com',
  '10.0.0.0/8',
  '[fd00::]/8',
  '192.168.1',
  '010.0.0.1',
  '8080',
])('the entry %s, which would stand for another domain than it seems to, is refused by name', (entry) => {
  expect(domain.safeParse(entry).error?.issues[0].message).toContain(JSON.stringify(entry));
});

test.each([
  [' Example.COM. ', 'example.com'],
  ['bücher.example', 'xn--bcher-kva.example'],
  ['example.com:8443/v1', 'example.com'],
  ['example.com:/v1', 'example.com'],
  ['example.com//v1', 'example.com'],
  ['example.com/@bob', 'example.com'],
  ['example.com/8', 'example.com'],
  ['//example.com', 'example.com'],
  ['htps://example.com', 'example.com'],
  ['https://bob:secret@example.com/', 'example.com'],
  ['https://example.com/a.js,b.js?next=https://b.example,https://c.example', 'example.com'],
  ['https://example.com/https://b.example', 'example.com'],
  ['https://*.example.com/', '*.example.com'],
  ['http.example.com/v1', 'http.example.com'],
  ['localhost', 'localhost'],
  ['search/openapi.json', 'search'],
  ['search:8080/v1', 'search'],
  ['10.0.0.1.:8080/v1', '10.0.0.1'],
  ['http://10.0.0.1/8', '10.0.0.1'],
  ['[0:0:0:0:0:0:0:1]:8080', '[::1]'],
])('the entry %s stands for %s', (entry, stored) => {
  expect(domain.parse(entry)).toBe(stored);
});
