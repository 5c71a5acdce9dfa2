import express, { type Request, type Response } from 'express';
import { MAX_BODY_BYTES, parseJsonBody } from './json-body.js';

export function readBody(request: Request, response: Response, limit = MAX_BODY_BYTES): Promise<Buffer> {
  const rawBody = express.raw({ type: () => true, limit });
  return new Promise((resolve, reject) =>
    rawBody(request, response, (error) => (error ? reject(error) : resolve(request.body ?? Buffer.of()))),
  );
}

export async function readJson(request: Request, response: Response): Promise<unknown> {
  return parseJsonBody(await readBody(request, response));
}
