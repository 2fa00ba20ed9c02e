type Write = (fields: object, message: string) => void;

export interface Log {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
}

const ignore: Write = () => {};

export const SILENT: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
