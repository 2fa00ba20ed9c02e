import { HTTPException } from 'hono/http-exception';

export function refuse(status: 401 | 403 | 404 | 409 | 422, message: string, detail?: string): never {
  throw new HTTPException(status, {
    res: Response.json({ message, errors: detail && [{ code: 'custom', message: detail }] }, { status }),
  });
}

export const found = <Thing>(thing: Thing | undefined): Thing => thing ?? refuse(404, 'Not Found');
