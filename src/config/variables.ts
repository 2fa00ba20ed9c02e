/** The one list of the environment variables that Pullhand reads, by subject, with the manual's text for each. */
export const VARIABLES = {
  'The App': {
    APP_ID: "The GitHub App's id.",
    PRIVATE_KEY: "The App's private key, as PEM or base64.",
    PRIVATE_KEY_PATH: "A file that holds the App's private key, instead of `PRIVATE_KEY`.",
    WEBHOOK_SECRET: "The App's webhook secret. There is no default.",
    GITHUB_CLIENT_ID: "The App's client id, which lets people sign in to the inspector with GitHub.",
    GITHUB_CLIENT_SECRET: 'A client secret of the App, also for signing in with GitHub.',
    WEBHOOK_PROXY_URL: 'A smee.io channel to take webhooks from, for a trial on a machine that GitHub cannot reach.',
    GHE_HOST: 'The host and optional port of GitHub Enterprise Server.',
    GHE_PROTOCOL: '`https` (the default) or `http`.',
    GITHUB_TOKEN: "Only for `rehearse`: a token that can read the repository's issues. A public repository needs none.",
    PULLHAND_PERSONA_APPS: 'A separate App for each persona, separated by commas, each as `PERSONA:APP_ID:KEY_FILE`.',
  },
  'The model': {
    PULLHAND_MODEL: 'The model, as `PROVIDER/ID`. Without one, the App runs only `/verify`.',
    PULLHAND_MODEL_URL: "The model's base URL, usually ending in `/v1`. Required for `openai-compatible`.",
    PULLHAND_MODEL_KEY: "The model's key. Its provider's own variable works too.",
    PULLHAND_MODEL_HEADERS:
      "Further headers for the model's server, as `NAME=VALUE`, separated by commas. Repeat a name to give it several values.",
    PULLHAND_MODEL_PRICE:
      '`INPUT,OUTPUT` in dollars per million tokens, where the price table lacks the model. A third figure prices tokens that are read from the cache, and a fourth those that are written to it.',
    PULLHAND_MODEL_REASONING:
      '`off`, `low`, `medium` or `high`. By default it is on, at the usual effort. A model that must reason takes `off` as `low`.',
    PULLHAND_MODEL_CONTEXT:
      "The model's context window in tokens, where the price table lacks it or the server allows less.",
    PULLHAND_MODEL_OUTPUT:
      "The maximum tokens in one reply. The default is at most 32,000, and rises to the model's own limit after a reply has been cut off.",
    PULLHAND_MODEL_FALLBACK: 'A model, as `PROVIDER/ID`, that takes over while the first is down.',
    PULLHAND_MODEL_FALLBACK_URL:
      "The fallback model's base URL. By default the first model's, if both have the same provider.",
    PULLHAND_MODEL_FALLBACK_KEY: "The fallback model's key.",
    PULLHAND_MODEL_FALLBACK_HEADERS:
      "The fallback model's headers. By default the first model's, if it shares that model's provider and has no URL of its own.",
    PULLHAND_MODEL_FALLBACK_PRICE: "The fallback model's price, written like `PULLHAND_MODEL_PRICE`.",
    PULLHAND_MODEL_FALLBACK_CONTEXT: "The fallback model's context window in tokens.",
    PULLHAND_ALLOWED_MODELS: 'Further models, separated by commas, that `model`, `models` and `--model` may choose.',
  },
  'Provider credentials': {
    ANTHROPIC_API_KEY: 'The key for `anthropic`.',
    ANTHROPIC_WORKSPACE_ID: 'The workspace for `anthropic`, if the key does not belong to one.',
    OPENAI_API_KEY: 'The key for `openai`.',
    GEMINI_API_KEY: 'The key for `google`.',
    GOOGLE_GENERATIVE_AI_API_KEY: 'Another name for `GEMINI_API_KEY`.',
    OPENROUTER_API_KEY: 'The key for `openrouter`.',
    AZURE_API_KEY: 'The key for `azure`.',
    AZURE_RESOURCE_NAME: "The name of the Azure resource. Not needed if the model's URL is set.",
    AWS_REGION: 'The region for `bedrock`.',
    AWS_BEARER_TOKEN_BEDROCK: 'A Bedrock API key.',
    AWS_ACCESS_KEY_ID: 'An AWS access key id, instead of a Bedrock API key.',
    AWS_SECRET_ACCESS_KEY: "The access key's secret.",
    AWS_SESSION_TOKEN: 'The session token, for a temporary access key.',
    GOOGLE_VERTEX_PROJECT: 'The project for `vertex`.',
    GOOGLE_VERTEX_LOCATION: 'The location for `vertex`. Default `global`.',
    GOOGLE_APPLICATION_CREDENTIALS: "A service account's key file. Without it, Google's default credentials apply.",
    GOOGLE_VERTEX_API_KEY: 'An express-mode key, in place of a project. It serves Gemini only.',
  },
  'Servers and workers': {
    HOST: 'The address to listen on. Default `localhost`.',
    PORT: 'The port to listen on. Default 3000.',
    LOG_LEVEL: '`trace`, `debug`, `info` (the default), `warn`, `error`, `fatal` or `silent`.',
    PULLHAND_WORKER_PORT: 'A port on which `pullhand worker` answers `/healthz`. None by default.',
    PULLHAND_DATA_DIR: "Embedded services' data, mirrors and workspaces. Default `~/.local/share/pullhand`.",
    PULLHAND_URL: 'The server that the client commands talk to. Default `http://localhost:PORT`.',
    PULLHAND_PUBLIC_URL:
      'Where people reach the inspector, such as `https://pullhand.example.com`. If set, status comments link to their runs.',
    PULLHAND_DRAIN_SECONDS: 'How long a stopping worker waits for running commands. Default 120.',
    PULLHAND_RETENTION_DAYS: 'How long ended runs are kept. Default 90.',
    PULLHAND_API_TOKEN:
      'The bearer token of `/v1` and `/metrics`. If unset, it is generated and kept in `api-token` in the data folder.',
  },
  'Postgres, Valkey and Temporal': {
    DATABASE_URL: 'Postgres, as `postgres://USER:PASSWORD@HOST:PORT/NAME`.',
    PULLHAND_DATABASE_CONNECTIONS: 'The size of the pool of Postgres connections in each process. Default 10.',
    VALKEY_URL: 'Valkey, as `redis://:PASSWORD@HOST:PORT`, or `rediss://` for TLS.',
    VALKEY_TLS_CA_CERT_PATH: "A PEM file of the CA that signed Valkey's certificate.",
    VALKEY_TLS_CLIENT_CERT_PATH: 'A PEM file of a client certificate for Valkey.',
    VALKEY_TLS_CLIENT_KEY_PATH: "A PEM file of the Valkey client certificate's key.",
    TEMPORAL_ADDRESS: 'Temporal, as `HOST:PORT`.',
    TEMPORAL_NAMESPACE: 'The Temporal namespace. Default `default`.',
    TEMPORAL_TASK_QUEUE: 'The Temporal task queue. Default `pullhand`.',
    TEMPORAL_API_KEY: 'An API key for Temporal Cloud, or a bearer token for your own cluster.',
    TEMPORAL_TLS: '`true` or `false`. By default TLS is on if the API key or any `TEMPORAL_TLS_` variable is set.',
    TEMPORAL_TLS_SERVER_NAME: "The name in Temporal's certificate, if it differs from the host in the address.",
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: "A PEM file of the CA that signed Temporal's certificate.",
    TEMPORAL_TLS_SERVER_CA_CERT_DATA: "Temporal's CA certificate as PEM text.",
    TEMPORAL_TLS_CLIENT_CERT_PATH: 'A PEM file of a client certificate for Temporal.',
    TEMPORAL_TLS_CLIENT_CERT_DATA: 'The Temporal client certificate as PEM text.',
    TEMPORAL_TLS_CLIENT_KEY_PATH: "A PEM file of the Temporal client certificate's key.",
    TEMPORAL_TLS_CLIENT_KEY_DATA: "The Temporal client certificate's key as PEM text.",
  },
  'Limits on runs': {
    PULLHAND_ALLOWED_OWNERS:
      'Users and organizations, separated by commas, whose repositories are served. By default, all that install the App.',
    PULLHAND_MAX_RUNS: 'How many runs may be active at once. Default 20.',
    PULLHAND_MAX_RUNS_PER_REPO: 'How many runs may be active at once in one repository. Default 10.',
    PULLHAND_MAX_RUNS_PER_USER: 'How many runs may be active at once for one person. Default 3.',
    PULLHAND_RUNS_PER_USER_HOUR: 'How many runs one person may start in any hour. Default 10.',
    PULLHAND_AUTOMATION_RUNS_PER_DAY:
      "How many runs one repository's automations may start in any 24 hours. Default 50; 0 turns automations off.",
    PULLHAND_MAX_TURNS: 'The default and the maximum for `max_turns`.',
    PULLHAND_MAX_BUDGET_USD: 'The default and the maximum for `max_budget_usd`.',
    PULLHAND_TIMEOUT: 'The default and the maximum for `timeout`.',
    PULLHAND_MAX_CHECK_TIMEOUT: 'The maximum for `check_timeout`. Default `2h`.',
  },
  'The network': {
    HTTPS_PROXY: 'The proxy for HTTPS and for Temporal, as `http://HOST:PORT`.',
    HTTP_PROXY: 'The proxy for plain HTTP.',
    NO_PROXY: 'Names, addresses and ranges, separated by commas, that are reached without a proxy.',
    NODE_EXTRA_CA_CERTS: 'A PEM file of extra CA certificates to trust. It cannot be set in `.env`.',
    PULLHAND_SETUP_HOSTS:
      'Hosts, separated by commas, that `setup` may reach, private ones included. Default `*`: any public host.',
    PULLHAND_REGISTRY_DOWNLOADS:
      '`off` blocks commands from reaching the public package registries, unless a repository lists them in `network`. Default `on`.',
  },
  'The sandbox': {
    PULLHAND_SANDBOX:
      '`bubblewrap` (the default on Linux), `container` (the default elsewhere), or `none` to run commands unconfined.',
    PULLHAND_SANDBOX_IMAGE: 'The image of the `container` sandbox. Default `docker.io/library/node:22-bookworm`.',
    PULLHAND_CONTAINER_ENGINE: 'The name or path of Docker or Podman. By default, the first of the two that works.',
    PULLHAND_CHROMIUM: 'The name or path of Chromium, for browser environments. By default it is looked for on `PATH`.',
    PULLHAND_SANDBOX_PATHS: 'Further host folders, separated by commas, that sandboxes may read, such as a toolchain.',
    PULLHAND_SANDBOX_MEMORY_MB: "The memory limit for all of one command's processes. Default 4096.",
    PULLHAND_SANDBOX_PROCESSES: 'How many processes one command may run. Default 512.',
  },
  'Toolchains and dependencies': {
    PULLHAND_REGISTRIES_CONFIG:
      'A YAML or JSON file that maps private registries to credentials, for named repositories.',
    PULLHAND_PRIVATE_SUBMODULES:
      'Repositories, separated by commas, whose private submodules the worker may fetch: `OWNER/NAME` or `OWNER/*`. None by default.',
    PULLHAND_SHARED_SPEC_PACKS:
      "Private spec packs, separated by commas, that every writer of their owner's repositories may use: `OWNER/NAME` or `OWNER/*`. None by default.",
    PULLHAND_CONDA_MIRROR:
      "The address of a mirror of conda-forge. By default, the one in the worker's `.condarc`, or else conda-forge itself.",
    PULLHAND_TOOLCHAINS_KEPT: 'How many fetched toolchains a worker keeps. Default 30.',
    PULLHAND_CACHE_GB: 'The disk space for prepared workspaces that no run is using. Default 20.',
  },
  Notifications: {
    PULLHAND_NOTIFY_URLS: 'Addresses, separated by commas, that get a signed POST when a run waits or ends.',
    PULLHAND_NOTIFY_SECRET: 'The key that signs notifications. By default it is derived from `WEBHOOK_SECRET`.',
  },
  'Custom steps and MCP servers': {
    PULLHAND_MCP_CONFIG:
      'A JSON file of MCP servers that repositories may opt in to, in the format of other MCP clients.',
    PULLHAND_STEP_HOSTS: "Hosts, separated by commas, that a custom step's `url` may name. None by default.",
    PULLHAND_STEP_SECRET:
      'The key that signs requests to custom steps. By default it is derived from `WEBHOOK_SECRET`.',
  },
} as const;

type Subject = keyof typeof VARIABLES;

export type Variable = { [Each in Subject]: keyof (typeof VARIABLES)[Each] }[Subject];

export const VARIABLE_NAMES = Object.values(VARIABLES).flatMap(Object.keys) as Variable[];

export const isVariable = (name: string): name is Variable => (VARIABLE_NAMES as string[]).includes(name);
