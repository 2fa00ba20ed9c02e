// The baseline for the webhook benchmark: a server that only verifies the signature and inserts one row.
import { createHmac, timingSafeEqual } from 'node:crypto';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import pg from 'pg';

const { DATABASE_URL, WEBHOOK_SECRET = '' } = process.env;
const pool = new pg.Pool({ connectionString: DATABASE_URL });
await pool.query('CREATE TABLE bare_deliveries (id text PRIMARY KEY, body text NOT NULL)');

const server = createServer(async (request, response) => {
  const body = Buffer.concat(await request.toArray());
  const given = Buffer.from(String(request.headers['x-hub-signature-256']));
  const right = Buffer.from(`sha256=${createHmac('sha256', WEBHOOK_SECRET).update(body).digest('hex')}`);
  if (given.length !== right.length || !timingSafeEqual(given, right)) return void response.writeHead(401).end();
  await pool.query('INSERT INTO bare_deliveries VALUES ($1, $2)', [request.headers['x-github-delivery'], String(body)]);
  response.end('ok\n');
});
server.listen(0, '127.0.0.1', () => console.log(`ready at http://127.0.0.1:${(server.address() as AddressInfo).port}`));
