import { type ReactNode, useState } from 'react';

const MAX_CHARACTERS = 60_000;

interface ReplyProps {
  label: string;
  isBusy: boolean;
  /** Sends the message. If this rejects, the text stays in the box. */
  send(text: string): Promise<unknown>;
}

export function Reply({ label, isBusy, send }: ReplyProps): ReactNode {
  const [text, setText] = useState('');
  const isReady = !isBusy && text.trim() !== '';
  const submit = (): void =>
    void (
      isReady &&
      send(text).then(
        () => setText(''),
        () => {},
      )
    );
  return (
    <form className="reply" action={submit}>
      <label className="field grow">
        {label}
        <textarea
          rows={1}
          maxLength={MAX_CHARACTERS}
          placeholder="Ctrl+Enter to send"
          value={text}
          onChange={({ target }) => setText(target.value)}
          onKeyDown={({ key, ctrlKey, metaKey }) => key === 'Enter' && (ctrlKey || metaKey) && submit()}
        />
      </label>
      <button type="submit" className="primary" disabled={!isReady}>
        Send
      </button>
    </form>
  );
}
