// Generated from the OpenAPI description by `npx vitest run -u`.
export interface paths {
    "/v1/runs": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List or search runs, newest first */
        get: operations["listRuns"];
        put?: never;
        /** Start a run */
        post: operations["createRun"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read a run with all its details */
        get: operations["getRun"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/events": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read or follow a run's events */
        get: operations["listEvents"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/actions": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read a run's ledger of tool calls */
        get: operations["listActions"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/blackboard": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read a run's blackboard */
        get: operations["readBlackboard"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/blackboard/rebuild": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Rebuild the blackboard in Valkey from Postgres */
        post: operations["rebuildBlackboard"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/input": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Answer or steer a run */
        post: operations["sendInput"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/approve": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Approve a plan, or another try at a refused branch */
        post: operations["approveRun"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/cancel": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Cancel a run */
        post: operations["cancelRun"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/retry": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Retry a run from scratch */
        post: operations["retryRun"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/memory": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List or search a repository's memory */
        get: operations["listMemory"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/memory/{id}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        post?: never;
        /** Delete a memory */
        delete: operations["deleteMemory"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/environments": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List environments */
        get: operations["listEnvironments"];
        put?: never;
        /** Register an environment */
        post: operations["createEnvironment"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/environments/{name}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read an environment, with its images, leases and snapshots */
        get: operations["getEnvironment"];
        put?: never;
        post?: never;
        /** Remove an environment */
        delete: operations["deleteEnvironment"];
        options?: never;
        head?: never;
        /** Edit an environment */
        patch: operations["editEnvironment"];
        trace?: never;
    };
    "/v1/dead-letters": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List deliveries and runs that failed after all retries */
        get: operations["listDeadLetters"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/deliveries/{id}/replay": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Dispatch a failed delivery again */
        post: operations["replayDelivery"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/outline": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read a run's request, and its log without the conversations' content */
        get: operations["getOutline"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/search": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Find text in a run's events */
        get: operations["searchEvents"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/diff": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read the current diff of a run, or of one tool call */
        get: operations["getDiff"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/costs": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read what each of a run's conversations has cost */
        get: operations["getCosts"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/images/{sha256}": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read a screenshot or an attached image */
        get: operations["getImage"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/repositories": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List the repositories that Pullhand has seen */
        get: operations["listRepositories"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/statistics": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read statistics on outcomes, merges, cost and time */
        get: operations["getStatistics"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/session": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Identify the caller */
        get: operations["getSession"];
        put?: never;
        /** Exchange the token for a browser's cookie */
        post: operations["signIn"];
        /** End the cookie's session */
        delete: operations["signOut"];
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/automations": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** List a repository's automations */
        get: operations["listAutomations"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/automations/{name}/run": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        get?: never;
        put?: never;
        /** Start a scheduled automation now */
        post: operations["runAutomation"];
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/output": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read or follow the output of a run's running commands */
        get: operations["getOutput"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
    "/v1/runs/{id}/commands": {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        /** Read the stored output of a run's `setup`, checks and custom steps */
        get: operations["listCommands"];
        put?: never;
        post?: never;
        delete?: never;
        options?: never;
        head?: never;
        patch?: never;
        trace?: never;
    };
}
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        NewRun: {
            /** @description OWNER/NAME */
            repo: string;
            /** @description What to do. Without `issue`, an issue is opened with it. */
            task?: string;
            /** @description The issue to work on, or the pull request to revise. */
            issue?: number;
            /** @description A model that the operator allows. */
            model?: string;
            /**
             * @description The default is `implement`. With `review` or `verify`, `issue` must be a pull request.
             * @enum {unknown}
             */
            pipeline?: "implement" | "repro" | "review" | "tests" | "verify";
            /**
             * @description In `rl` mode nothing is written to GitHub, and nobody is asked.
             * @enum {unknown}
             */
            mode?: "live" | "rl";
            /** @description Only for the `tests` pipeline. The test framework, if not the one that the repository uses. */
            framework?: string;
            /**
             * @description Only for the `tests` pipeline. How thorough the tests are: `smoke`, `standard` (the default) or `deep`.
             * @enum {unknown}
             */
            depth?: "smoke" | "standard" | "deep";
            /** @description A spec pack, as OWNER/REPO@TAG. */
            spec?: string;
            /** @description Keep the workspaces. The `workspace` artifact says where. */
            debug?: boolean;
            /** @description The branch to start from. */
            base?: string;
            /** @description The name of the new branch. If it is taken, a number is added. */
            branch?: string;
            max_turns?: number;
            max_budget_usd?: number;
        };
        Run: {
            id: string;
            repo: string;
            issue: number | null;
            /** @description The title of the issue or pull request when the run began. */
            title: string;
            pipeline: string;
            /** @enum {unknown} */
            mode: "live" | "rl";
            spec: string | null;
            spec_commit: string | null;
            /** @enum {unknown} */
            status: "pending" | "running" | "waiting" | "passed" | "failed" | "cancelled" | "timed_out";
            error_code: string | null;
            error_message: string | null;
            requester: string;
            /** @enum {unknown} */
            channel: "mention" | "label" | "review" | "api" | "ci" | "conflict" | "automation" | "rerun";
            model: string | null;
            prompt_version: string | null;
            branch: string | null;
            pr_url: string | null;
            pr_outcome: ("merged" | "closed") | null;
            check_result: ("passed" | "failed") | null;
            verdict: ("passed" | "needs_attention" | "failed" | "unchecked") | null;
            /** @description How many findings its review reproduced, with the earlier ones that still fail. */
            reproduced_findings: number;
            retry_of: string | null;
            cost_usd: number | null;
            turns: number;
            tokens: {
                /** @description Includes cached tokens. */
                input: number;
                cached: number;
                output: number;
            };
            created_at: string;
            ended_at: string | null;
            duration_seconds: number | null;
        };
        RunDetail: {
            id: string;
            repo: string;
            issue: number | null;
            /** @description The title of the issue or pull request when the run began. */
            title: string;
            pipeline: string;
            /** @enum {unknown} */
            mode: "live" | "rl";
            spec: string | null;
            spec_commit: string | null;
            /** @enum {unknown} */
            status: "pending" | "running" | "waiting" | "passed" | "failed" | "cancelled" | "timed_out";
            error_code: string | null;
            error_message: string | null;
            requester: string;
            /** @enum {unknown} */
            channel: "mention" | "label" | "review" | "api" | "ci" | "conflict" | "automation" | "rerun";
            model: string | null;
            prompt_version: string | null;
            branch: string | null;
            pr_url: string | null;
            pr_outcome: ("merged" | "closed") | null;
            check_result: ("passed" | "failed") | null;
            verdict: ("passed" | "needs_attention" | "failed" | "unchecked") | null;
            /** @description How many findings its review reproduced, with the earlier ones that still fail. */
            reproduced_findings: number;
            retry_of: string | null;
            cost_usd: number | null;
            turns: number;
            tokens: {
                /** @description Includes cached tokens. */
                input: number;
                cached: number;
                output: number;
            };
            created_at: string;
            ended_at: string | null;
            duration_seconds: number | null;
            settings: {
                [key: string]: unknown;
            } | null;
            stages: {
                name: string;
                /** @enum {unknown} */
                status: "pending" | "running" | "awaiting_approval" | "passed" | "failed" | "skipped" | "cancelled";
            }[];
            tasks: {
                id: string;
                title: string;
                /** @enum {unknown} */
                status: "pending" | "running" | "awaiting_approval" | "passed" | "failed" | "skipped" | "cancelled";
                depends_on: string[];
                environment: string | null;
                /** @description 1 for the first plan, 2 for the first replan. */
                plan: number;
                /** @description Attempts are counted only in runs with several tasks. Otherwise 0. */
                attempts: number;
            }[];
            artifacts: {
                kind: string;
                key: string;
                content: unknown;
            }[];
            approvals: {
                approver: string;
                decision: string;
                decided_by: string | null;
                comment: string;
            }[];
            /** @description The runs that repeat or continue this one. */
            retries: string[];
            question: {
                id: number;
                task: string | null;
                /** @enum {unknown} */
                kind: "question" | "plan" | "protection";
                persona: string;
                text: string;
                options: string[];
                default?: string;
                /** @description It has an answer, and closes when the run resumes. */
                is_answered: boolean;
            } | null;
            /** @description All open questions. `question` is the oldest. */
            questions: {
                id: number;
                task: string | null;
                /** @enum {unknown} */
                kind: "question" | "plan" | "protection";
                persona: string;
                text: string;
                options: string[];
                default?: string;
                /** @description It has an answer, and closes when the run resumes. */
                is_answered: boolean;
            }[];
        };
        Event: {
            id: number;
            type: string;
            at: string;
        } & {
            [key: string]: unknown;
        };
        Action: {
            /** @description The id of the event with the call's result. */
            id: number;
            at: string;
            conversation: string;
            task: string | null;
            tool: string;
            /** @description The first 300 characters of the input. */
            input: string;
            is_error: boolean;
            /** @enum {unknown} */
            effect: "read" | "workspace_write" | "environment" | "external";
            attempt: number | null;
            lease: {
                id: number;
                environment: string;
                epoch: number;
                before: number | null;
                after: number | null;
            } | null;
            before: string | null;
            after: string | null;
        };
        Memory: {
            id: number;
            /** @enum {unknown} */
            kind: "note" | "answer" | "failure" | "outcome" | "lesson";
            text: string;
            /** @description For a lesson: the files, folders or globs that it is about. */
            paths: string[];
            /** @description For a lesson: the comment that taught it. */
            link: string | null;
            run_id: string | null;
            created_at: string;
        };
        Environment: {
            name: string;
            /** @enum {unknown} */
            kind: "container" | "browser";
            /** @description The maximum number of concurrent leases. With 0, tasks wait. */
            capacity: number;
            /** @description What agents are told about it. */
            description: string;
            settings: {
                /** @description The image to run, on a worker that has Docker or Podman. */
                image?: string;
                /** @description A bash script that serves in the foreground. It runs in a sandbox when the image cannot be used. */
                command?: string;
                /** @description The port that it listens on. The task reaches it there on localhost. */
                port?: number;
                /** @description The service's variables. */
                env?: {
                    [key: string]: string;
                };
                /** @description Variables for the task's commands and the check, such as DATABASE_URL. */
                variables?: {
                    [key: string]: string;
                };
                /** @description The folder in the container that snapshots save. */
                data?: string;
                /** @description Default 60. */
                start_seconds?: number;
                /** @description The window width, in pixels. */
                width?: number;
                /** @description The window height, in pixels. */
                height?: number;
            };
            /** @description Leases that are reserved or active. */
            in_use: number;
            created_at: string;
            updated_at: string;
        };
        EnvironmentDetail: {
            name: string;
            /** @enum {unknown} */
            kind: "container" | "browser";
            /** @description The maximum number of concurrent leases. With 0, tasks wait. */
            capacity: number;
            /** @description What agents are told about it. */
            description: string;
            settings: {
                /** @description The image to run, on a worker that has Docker or Podman. */
                image?: string;
                /** @description A bash script that serves in the foreground. It runs in a sandbox when the image cannot be used. */
                command?: string;
                /** @description The port that it listens on. The task reaches it there on localhost. */
                port?: number;
                /** @description The service's variables. */
                env?: {
                    [key: string]: string;
                };
                /** @description Variables for the task's commands and the check, such as DATABASE_URL. */
                variables?: {
                    [key: string]: string;
                };
                /** @description The folder in the container that snapshots save. */
                data?: string;
                /** @description Default 60. */
                start_seconds?: number;
                /** @description The window width, in pixels. */
                width?: number;
                /** @description The window height, in pixels. */
                height?: number;
            };
            /** @description Leases that are reserved or active. */
            in_use: number;
            created_at: string;
            updated_at: string;
            /** @description The unfinished runs whose plan names it. */
            needed_by: string[];
            /** @description The versions of its settings that leases have run. */
            images: {
                id: number;
                created_at: string;
                digest: string;
                /** @enum {unknown} */
                kind: "container" | "browser";
                settings: {
                    /** @description The image to run, on a worker that has Docker or Podman. */
                    image?: string;
                    /** @description A bash script that serves in the foreground. It runs in a sandbox when the image cannot be used. */
                    command?: string;
                    /** @description The port that it listens on. The task reaches it there on localhost. */
                    port?: number;
                    /** @description The service's variables. */
                    env?: {
                        [key: string]: string;
                    };
                    /** @description Variables for the task's commands and the check, such as DATABASE_URL. */
                    variables?: {
                        [key: string]: string;
                    };
                    /** @description The folder in the container that snapshots save. */
                    data?: string;
                    /** @description Default 60. */
                    start_seconds?: number;
                    /** @description The window width, in pixels. */
                    width?: number;
                    /** @description The window height, in pixels. */
                    height?: number;
                };
            }[];
            leases: {
                id: number;
                created_at: string;
                run_id: string;
                /** @description The agent turn or the check round that holds the lease. */
                holder: string;
                task: string | null;
                attempt: number | null;
                epoch: number;
                /** @enum {unknown} */
                state: "waiting" | "reserved" | "active" | "held" | "expired" | "released";
                image_id: number;
                expires_at: string | null;
            }[];
            snapshots: {
                id: number;
                created_at: string;
                lease_id: number;
                epoch: number;
                address: string | null;
                bytes: number;
            }[];
        };
        Figures: {
            name: string;
            runs: number;
            /** @description Runs with this status, whatever the result of their check. */
            passed: number;
            /** @description Of `passed`, those whose check failed. */
            check_failed: number;
            /** @description Of `passed`, those that had a change, and no check to run on it. */
            not_checked: number;
            /** @description Of `passed`, those with that verdict, or whose review reproduced a finding. */
            needs_attention: number;
            /** @description Runs that passed, failed or timed out, without those that only check or review a pull request. */
            own_finished: number;
            /** @description Of `own_finished`, those in `passed` and in neither `check_failed` nor `not_checked`. */
            own_passed: number;
            failed: number;
            cancelled: number;
            timed_out: number;
            /** @description Pull requests that these runs opened. */
            pulls: number;
            merged: number;
            /** @description Closed without a merge. */
            closed: number;
            cost_usd: number;
            /** @description Runs whose cost is unknown, and so is not in `cost_usd`. */
            unpriced: number;
            median_seconds_to_pull: number | null;
        };
        Error: {
            error: {
                code: string;
                message: string;
                /** @description For each wrong field, by its path, a sentence to show beside it in a form. */
                fields?: {
                    [key: string]: string;
                };
            };
        };
    };
    responses: never;
    parameters: never;
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type $defs = Record<string, never>;
export interface operations {
    listRuns: {
        parameters: {
            query?: {
                repo?: string;
                status?: "pending" | "running" | "waiting" | "passed" | "failed" | "cancelled" | "timed_out";
                waits_for?: "person";
                q?: string;
                id?: string;
                cursor?: string;
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description One page. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        runs: components["schemas"]["Run"][];
                        next_cursor: string | null;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    createRun: {
        parameters: {
            query?: never;
            header?: {
                "idempotency-key"?: string;
            };
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": components["schemas"]["NewRun"];
            };
        };
        responses: {
            /** @description The run that this key has already started. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description The new run. */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RunActive`: the thread has an active run. */
            409: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RepoNotOnboarded` */
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RateLimitExceeded` */
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description GitHub failed. */
            502: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getRun: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The run. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["RunDetail"];
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    listEvents: {
        parameters: {
            query?: {
                cursor?: number;
                limit?: number;
            };
            header?: {
                "last-event-id"?: number;
            };
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description One page; or, as `text/event-stream`, all of them until the run ends. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        events: components["schemas"]["Event"][];
                        next_cursor: string | null;
                    };
                    "text/event-stream": string;
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description Too many streams are open. */
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    listActions: {
        parameters: {
            query?: {
                cursor?: number;
                limit?: number;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description One page, oldest first. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        actions: components["schemas"]["Action"][];
                        next_cursor: string | null;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    readBlackboard: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The newest revision of each entry. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        entries: {
                            /** @description The entry's key in Valkey. */
                            key: string;
                            task: string | null;
                            name: string;
                            revision: number;
                            value: string;
                        }[];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    rebuildBlackboard: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description How many entries were written. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        entries: number;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description Valkey does not answer. */
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    sendInput: {
        parameters: {
            query?: never;
            header?: {
                "idempotency-key"?: string;
            };
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    text: string;
                    /** @description The id of the question to answer. With it, a repeated answer counts once. */
                    question?: number;
                    /** @description The text answers no question, even if one is open. */
                    steers?: boolean;
                };
            };
        };
        responses: {
            /** @description The request is stored, and will be processed. */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        accepted: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The run has ended, the question is closed, or it is unclear which one is answered. */
            409: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    approveRun: {
        parameters: {
            query?: {
                question?: number;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The request is stored, and will be processed. */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        accepted: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The run has ended, is not waiting for approval, or the question is closed. */
            409: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    cancelRun: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The request is stored, and will be processed. */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        accepted: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The run has ended. */
            409: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    retryRun: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The new run. */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RunActive`: the thread has an active run. */
            409: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RepoNotOnboarded` */
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RateLimitExceeded` */
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description GitHub failed. */
            502: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    listMemory: {
        parameters: {
            query: {
                repo: string;
                q?: string;
                cursor?: number;
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description One page, newest first. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        memories: components["schemas"]["Memory"][];
                        next_cursor: string | null;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    deleteMemory: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: number;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description It is deleted. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        accepted: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such memory. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    listEnvironments: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description All environments, sorted by name. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        environments: components["schemas"]["Environment"][];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    createEnvironment: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    name: string;
                    /** @enum {unknown} */
                    kind: "container" | "browser";
                    /** @description The maximum number of concurrent leases. With 0, tasks wait. */
                    capacity?: number;
                    /** @description What agents are told about it. */
                    description?: string;
                    settings?: {
                        /** @description The image to run, on a worker that has Docker or Podman. */
                        image?: string;
                        /** @description A bash script that serves in the foreground. It runs in a sandbox when the image cannot be used. */
                        command?: string;
                        /** @description The port that it listens on. The task reaches it there on localhost. */
                        port?: number;
                        /** @description The service's variables. */
                        env?: {
                            [key: string]: string;
                        };
                        /** @description Variables for the task's commands and the check, such as DATABASE_URL. */
                        variables?: {
                            [key: string]: string;
                        };
                        /** @description The folder in the container that snapshots save. */
                        data?: string;
                        /** @description Default 60. */
                        start_seconds?: number;
                        /** @description The window width, in pixels. */
                        width?: number;
                        /** @description The window height, in pixels. */
                        height?: number;
                    };
                };
            };
        };
        responses: {
            /** @description The new environment. */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Environment"];
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The name is taken, or there are 100 already. */
            409: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getEnvironment: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The environment, and the newest 50 of each. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["EnvironmentDetail"];
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such environment. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    deleteEnvironment: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                name: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description It is removed, with its history. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        accepted: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such environment. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description A task has a lease on it. */
            409: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    editEnvironment: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                name: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    /** @description The maximum number of concurrent leases. With 0, tasks wait. */
                    capacity?: number;
                    /** @description What agents are told about it. */
                    description?: string;
                    settings?: {
                        /** @description The image to run, on a worker that has Docker or Podman. */
                        image?: string;
                        /** @description A bash script that serves in the foreground. It runs in a sandbox when the image cannot be used. */
                        command?: string;
                        /** @description The port that it listens on. The task reaches it there on localhost. */
                        port?: number;
                        /** @description The service's variables. */
                        env?: {
                            [key: string]: string;
                        };
                        /** @description Variables for the task's commands and the check, such as DATABASE_URL. */
                        variables?: {
                            [key: string]: string;
                        };
                        /** @description The folder in the container that snapshots save. */
                        data?: string;
                        /** @description Default 60. */
                        start_seconds?: number;
                        /** @description The window width, in pixels. */
                        width?: number;
                        /** @description The window height, in pixels. */
                        height?: number;
                    };
                };
            };
        };
        responses: {
            /** @description The environment. `settings` is replaced entirely, and applies to new leases. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Environment"];
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such environment. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    listDeadLetters: {
        parameters: {
            query?: {
                limit?: number;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The newest of each. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        deliveries: {
                            id: number;
                            delivery_id: string;
                            kind: string;
                            error: string;
                            attempts: number;
                            received_at: string;
                        }[];
                        runs: components["schemas"]["Run"][];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    replayDelivery: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: number;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The delivery is queued again. */
            202: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        accepted: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description No failed delivery has this id. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getOutline: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description A conversation's events have only `id`, `at`, `type` and `conversation`. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        request: {
                            /** @description The text of the request. */
                            text: string;
                            /** @description The body of the issue or pull request. */
                            body: string;
                            /** @description The author of the issue or pull request. */
                            author: string;
                            url: string | null;
                        };
                        events: components["schemas"]["Event"][];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    searchEvents: {
        parameters: {
            query: {
                q: string;
                after?: number;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The ids of the events after `after` in which the log shows the text, ignoring case. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        ids: number[];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getDiff: {
        parameters: {
            query?: {
                event?: number;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The diff in one part, or in one part for each task until the tasks are merged. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        parts: {
                            task: string | null;
                            diff: string;
                            /** @description The number of files left out to keep the diff within its size limit. */
                            omitted_files: number;
                        }[];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The repository could not be fetched. */
            502: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getCosts: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The conversations, in the order in which they began. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        conversations: {
                            /** @description Its first segment is the stage. */
                            name: string;
                            calls: number;
                            /** @description Tokens, cached ones included. */
                            input: number;
                            cached: number;
                            output: number;
                            cost_usd: number | null;
                        }[];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getImage: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
                sha256: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The image. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "image/*": string;
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The run has no such image. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    listRepositories: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The first 5000 repositories, sorted by name. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        repositories: string[];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getStatistics: {
        parameters: {
            query?: {
                days?: number;
                by?: "repo" | "model" | "prompt_version";
                repo?: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description Statistics for the runs that began in the period. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        total: components["schemas"]["Figures"] | null;
                        /** @description The days that have runs, each named by its date in UTC. */
                        days: components["schemas"]["Figures"][];
                        /** @description The 50 groups with the most runs. */
                        groups: components["schemas"]["Figures"][];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getSession: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The caller. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        login: string | null;
                        is_operator: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    signIn: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The cookie is set. */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        accepted: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The request came from another origin. */
            403: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    signOut: {
        parameters: {
            query?: never;
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The session has ended. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        accepted: boolean;
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The request came from another origin. */
            403: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    listAutomations: {
        parameters: {
            query: {
                repo: string;
            };
            header?: never;
            path?: never;
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The automations in the default branch's settings. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        automations: {
                            name: string;
                            task: string;
                            /** @description 0 for a task that calls no model and has no budget. */
                            max_budget_usd: number;
                            schedule: string | null;
                            on: string | null;
                            /** @description Null without a schedule, or if the operator has turned automations off. */
                            next_run_at: string | null;
                        }[];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RepoNotOnboarded`, or `InvalidConfig` for wrong settings. */
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description GitHub failed. */
            502: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    runAutomation: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                name: string;
            };
            cookie?: never;
        };
        requestBody: {
            content: {
                "application/json": {
                    /** @description OWNER/NAME */
                    repo: string;
                };
            };
        };
        responses: {
            /** @description The new run. */
            201: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Run"];
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The repository has no automation of this name. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RunActive` or `PullRequestOpen`: its last run is still active, or its pull request is still open. */
            409: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RepoNotOnboarded`, or `InvalidConfig` for wrong settings. */
            422: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description `RateLimitExceeded` */
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description GitHub failed. */
            502: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    getOutput: {
        parameters: {
            query?: never;
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description In a stream, each message is one command, with the lines that are new. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        commands: {
                            id: string;
                            /** @description What the command is for. */
                            title: string;
                            command: string;
                            conversation: string | null;
                            task: string | null;
                            /**
                             * @description `lost` means that its worker no longer reports on it.
                             * @enum {unknown}
                             */
                            state: "running" | "ended" | "lost";
                            exit_code: number | null;
                            elapsed_ms: number;
                            /** @description The number of the first of `lines`, counted from 0. */
                            first_line: number;
                            lines: string[];
                            /** @description The unfinished last line. It replaces the previous `partial`. */
                            partial: string;
                        }[];
                    };
                    "text/event-stream": string;
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description Too many streams are open. */
            429: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description Valkey does not answer. A stream waits for it instead. */
            503: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
    listCommands: {
        parameters: {
            query?: {
                after?: number;
            };
            header?: never;
            path: {
                id: string;
            };
            cookie?: never;
        };
        requestBody?: never;
        responses: {
            /** @description The commands that have ended, oldest first. */
            200: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": {
                        commands: {
                            id: number;
                            /** @description The run's last event when the command ended. */
                            after_event: number;
                            title: string;
                            command: string;
                            exit_code: number;
                            output: string;
                            elapsed_ms: number;
                            ended_at: string;
                        }[];
                    };
                };
            };
            /** @description A field is wrong; the message names it. */
            400: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description The token is missing or wrong. */
            401: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
            /** @description There is no such run. */
            404: {
                headers: {
                    [name: string]: unknown;
                };
                content: {
                    "application/json": components["schemas"]["Error"];
                };
            };
        };
    };
}
