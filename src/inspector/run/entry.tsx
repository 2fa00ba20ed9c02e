import { memo, type ReactNode } from 'react';
import { Link } from 'wouter';
import type { RunDetail } from '../../client/requests.ts';
import {
  type ConversationEvent,
  callsOf,
  FINISH,
  type Message,
  type Reply,
  type ToolResult,
  textOf,
} from '../../domain/agent/conversation.ts';
import { sanitize } from '../../domain/agent/sanitizer.ts';
import { conversationPath } from '../addresses.ts';
import { clock, counted, dollars, duration, moment, number } from '../format.ts';
import { Fold } from '../parts/layout.tsx';
import { Boundary, Problem } from '../parts/states.tsx';
import { Output, Prose } from '../parts/text.tsx';
import { Call } from './call.tsx';
import { objectIn } from './calls.ts';
import { Command } from './command.tsx';
import { useContents } from './contents.ts';
import { Milestone } from './milestone.tsx';
import { agentOf, type LogEvent } from './model.ts';
import { Result } from './result.tsx';
import type { Item, Row } from './rows.ts';
import { Screenshot } from './screenshot.tsx';
import type { StoredCommand } from './stored-commands.ts';

interface EntryProps {
  run: RunDetail;
  item: Item;
  stored: StoredCommand[] | undefined;
  isLinked: boolean;
  /** The entry matches a search, so nothing in it is folded. */
  isFound: boolean;
}

function TurnInput({
  run,
  messages,
  isFound,
}: Pick<EntryProps, 'run' | 'isFound'> & { messages: Message[] }): ReactNode {
  const texts = messages.map((message) => (message.role === 'assistant' ? textOf(message.parts) : message.text));
  const images = messages.flatMap((message) => ('images' in message && message.images) || []);
  return (
    <Fold summary={`What it was told (${counted(texts.join('').length, 'character')})`} isOpen={isFound}>
      <Output text={texts.join('\n\n')} isWhole />
      {images.map((sha256) => (
        <Screenshot key={sha256} runId={run.id} sha256={sha256} caption="Attached on the thread" />
      ))}
    </Fold>
  );
}

function ModelReply({
  run,
  reply,
  results,
  isFound,
}: Pick<EntryProps, 'run' | 'isFound'> & { reply: Reply; results: LogEvent[] }): ReactNode {
  const text = textOf(reply.parts).trim();
  const calls = callsOf(reply.parts);
  const reasoning = reply.parts.map((part) => (part.type === 'reasoning' ? part.text : '')).join('');
  const last = calls.at(-1);
  const isRefused = (results[calls.length - 1] as { result?: ToolResult } | undefined)?.result?.isError;
  const finished = last?.name === FINISH && !isRefused ? objectIn(last.input) : undefined;
  const result = calls.length ? finished : objectIn(sanitize(text).at(-1) ?? '');
  return (
    <>
      {reasoning && (
        <Fold summary="Reasoning" isOpen={isFound}>
          <Prose text={reasoning} />
        </Fold>
      )}
      {text && !(result && text.startsWith('{')) && <Prose text={text} />}
      {calls.slice(0, finished ? -1 : undefined).map((call, index) => (
        // Results are matched to calls by position, since some servers give every call the same id.
        <Call key={index} run={run} call={call} outcome={results[index]} isWhole={isFound} />
      ))}
      {result && <Result value={result} />}
      {reply.isCutOff && <p className="muted">The reply was cut off at the model's limit.</p>}
    </>
  );
}

function Step({ run, row, isFound }: Pick<EntryProps, 'run' | 'isFound'> & { row: Row }): ReactNode {
  const { data: [first, ...results] = [], error, refetch } = useContents(run.id, row);
  const event = first as ConversationEvent | undefined;
  const [{ id, at, conversation = '' }] = row;
  const { persona, stage, task } = agentOf(conversation);
  const reply = event && 'reply' in event ? event.reply : undefined;
  return (
    <>
      <div className="byline">
        <strong>{persona}</strong>
        <span className="grow">{task ? `${stage} · ${task}` : stage}</span>
        {reply && (
          <span title={`${number(reply.usage.input)} tokens in, ${number(reply.usage.output)} out`}>
            {dollars(reply.costUsd)}
          </span>
        )}
        <Link href={conversationPath(run.id, { event: id })} title={`Link to this step (${moment(at)})`}>
          {clock(at)}
        </Link>
      </div>
      <Problem error={error} retry={refetch} />
      {!event && !error && <div className="placeholder" />}
      {event?.type === 'turn_input' && <TurnInput run={run} messages={event.messages} isFound={isFound} />}
      {event?.type === 'model_reply' && (
        <ModelReply run={run} reply={event.reply} results={results} isFound={isFound} />
      )}
      {event?.type === 'images_refused' && (
        <p className="muted">The model refused the images, so the run continues without them.</p>
      )}
      {event?.type === 'reasoning_refused' && (
        <p className="muted">The provider refused the model's earlier reasoning, so the run continues without it.</p>
      )}
      {event?.type === 'shortened' && (
        <p className="muted">The last results were too long for the model, and were shortened.</p>
      )}
      {event?.type === 'compacted' && (
        <Fold summary="Earlier steps were summarized to fit the context window" isOpen={isFound}>
          <Prose text={textOf(event.reply.parts)} />
        </Fold>
      )}
    </>
  );
}

function OwnCommand({ command, isFound }: { command: StoredCommand; isFound: boolean }): ReactNode {
  const { title, exit_code, elapsed_ms, ended_at } = command;
  return (
    <>
      <div className="byline">
        <strong>{title}</strong>
        <span className="grow">{duration(elapsed_ms)}</span>
        <time dateTime={ended_at}>{clock(ended_at)}</time>
      </div>
      <Command record={{ ...command, exitCode: exit_code }} isWhole={isFound} />
    </>
  );
}

function Content({ run, item, stored = [], isFound }: EntryProps): ReactNode {
  if ('command' in item) return <OwnCommand command={item.command} isFound={isFound} />;
  const [event] = item.row;
  if (event.conversation) return <Step run={run} row={item.row} isFound={isFound} />;
  return <Milestone run={run} event={event} stored={stored} />;
}

/** It is memoized, since the log is drawn again for each line of live output. */
export const Entry = memo(
  (props: EntryProps): ReactNode => (
    <article className="entry stack tight" aria-current={props.isLinked || undefined}>
      <Boundary>
        <Content {...props} />
      </Boundary>
    </article>
  ),
);
