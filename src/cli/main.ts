#!/usr/bin/env node
import { Command } from 'commander';
import { VERSION } from '../config/paths.ts';
import { addAppCommands } from './app-commands.ts';
import { addClientCommands } from './client-commands.ts';
import { addLocalCommands } from './local-commands.ts';

const WRONG_USAGE = 2;

const program = new Command('pullhand')
  .description(
    'A self-hosted GitHub App that turns a mention into a checked pull request.\nSettings come from the environment, and from .env in the working folder.',
  )
  .version(VERSION)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : WRONG_USAGE))
  .showHelpAfterError('Add --help for usage.');

// Each command loads its own code, so that `--help` and the light commands start quickly.
addLocalCommands(program.commandsGroup('On your machine, with no GitHub App:'));
addAppCommands(program.commandsGroup('Running the App:'));
addClientCommands(program.commandsGroup('Against a running server, at PULLHAND_URL:'));
program.commandsGroup('Help:').helpCommand('help [command]', 'Show how a command is used.');

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

await program.parseAsync();
