import { HTTPException } from 'hono/http-exception';

export function refuse(
  status: 401 | 403 | 404 | 409 | 422,
  message: string,
  detail?: string | { field: string; code: string },
): never {
  const errors = detail && [typeof detail === 'string' ? { code: 'custom', message: detail } : detail];
  throw new HTTPException(status, {
    res: Response.json({ message, errors }, { status }),
  });
}

export const found = <Thing>(thing: Thing | undefined): Thing => thing ?? refuse(404, 'Not Found');

export const forbid = (): never => refuse(403, 'Resource not accessible by integration');
