/** What a client brings to a TLS connection, as PEM. Without `ca`, the usual authorities are trusted. */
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
