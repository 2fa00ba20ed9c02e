/** A client's TLS files, as PEM. Without `ca`, the default CAs are trusted. */
export interface TlsFiles {
  ca?: string;
  cert?: string;
  key?: string;
}

export interface TemporalAccess {
  apiKey?: string;
  tls?: TlsFiles & { serverName?: string };
  proxy?: string;
}

export interface Addresses {
  DATABASE_URL: string;
  VALKEY_URL: string;
  TEMPORAL_ADDRESS: string;
}
