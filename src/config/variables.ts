/** The one list of the environment variables that Pullhand reads, with the manual's words for each. */
export const VARIABLES = {
  APP_ID: "The GitHub App's id.",
  PRIVATE_KEY: "The App's private key, as PEM or base64.",
  PRIVATE_KEY_PATH: 'A file that holds that key instead.',
  WEBHOOK_SECRET: "The App's webhook secret. There is no default.",
  WEBHOOK_PROXY_URL: 'A smee.io channel to take webhooks from, for a machine that GitHub cannot reach.',
  GHE_HOST: 'The host, and perhaps port, of GitHub Enterprise Server.',
  GHE_PROTOCOL: '`https` (the default) or `http`.',
  HOST: 'The address to listen on. Default `localhost`.',
  PORT: 'The port to listen on. Default 3000.',
  LOG_LEVEL: '`trace`, `debug`, `info` (the default), `warn`, `error`, `fatal` or `silent`.',
  DATABASE_URL: 'Postgres, as `postgres://USER:PASSWORD@HOST:PORT/NAME`.',
  VALKEY_URL: 'Valkey, as `redis://:PASSWORD@HOST:PORT`.',
  TEMPORAL_ADDRESS: 'Temporal, as `HOST:PORT`.',
  TEMPORAL_NAMESPACE: 'Default `default`.',
  TEMPORAL_TASK_QUEUE: 'Default `pullhand`.',
  PULLHAND_DATA_DIR: "Embedded services' data, mirrors and workspaces. Default `~/.local/share/pullhand`.",
  PULLHAND_MODEL: '`anthropic/ID`, `openai/ID` or `openai-compatible/ID`.',
  PULLHAND_MODEL_URL: "The model's base URL, usually ending in `/v1`. Required for `openai-compatible`.",
  PULLHAND_MODEL_KEY: "The model's key. `ANTHROPIC_API_KEY` and `OPENAI_API_KEY` work too.",
  PULLHAND_MODEL_PRICE: '`INPUT,OUTPUT` in dollars per million tokens, where the price table lacks the model.',
  PULLHAND_MODEL_REASONING: "`low`, `medium` or `high`. By default, the provider's own setting.",
  PULLHAND_MODEL_CONTEXT:
    "The model's context window in tokens, where the price table lacks it or the server allows less.",
  PULLHAND_URL: 'The server that the client commands talk to. Default `http://localhost:PORT`.',
  PULLHAND_ALLOWED_OWNERS:
    'Users and organizations, separated by commas, whose repositories are served. By default, all that install the App.',
  PULLHAND_MAX_RUNS: 'Runs at work at once. Default 20.',
  PULLHAND_MAX_RUNS_PER_REPO: 'The same for one repository. Default 10.',
  PULLHAND_MAX_RUNS_PER_USER: 'The same for one person. Default 3.',
  PULLHAND_RUNS_PER_USER_HOUR: 'Runs that one person may start in any hour. Default 10.',
  PULLHAND_MAX_TURNS: 'The default and the ceiling of `max_turns`.',
  PULLHAND_MAX_BUDGET_USD: 'The default and the ceiling of `max_budget_usd`.',
  PULLHAND_TIMEOUT: 'The default and the ceiling of `timeout`.',
  PULLHAND_RETENTION_DAYS: 'How long ended runs are kept. Default 90.',
  PULLHAND_MCP_CONFIG: 'A JSON file of MCP servers that repositories may opt in to.',
  PULLHAND_ALLOWED_MODELS:
    'Further models of the same provider, separated by commas, that a repository may choose with `model`.',
  PULLHAND_STEP_HOSTS: "Hosts, separated by commas, that a custom step's `url` may name. None by default.",
  PULLHAND_STEP_SECRET: 'The key that signs those requests. By default it is derived from `WEBHOOK_SECRET`.',
  PULLHAND_API_TOKEN:
    'The bearer token of `/v1` and `/metrics`. If unset, it is generated and kept in `api-token` in the data folder.',
  PULLHAND_SETUP_HOSTS:
    'Hosts, separated by commas, that `setup` may reach, private ones included. Default `*`: any public host.',
  PULLHAND_SANDBOX_PATHS: 'Further host folders, separated by commas, that sandboxes may read, such as a toolchain.',
  PULLHAND_SANDBOX_MEMORY_MB: "The memory of one command's processes together. Default 4096.",
  PULLHAND_SANDBOX_PROCESSES: 'The processes of one command. Default 512.',
  PULLHAND_PERSONA_APPS: "Personas' own Apps, separated by commas, each as `PERSONA:APP_ID:KEY_FILE`.",
} as const;

export type Variable = keyof typeof VARIABLES;
