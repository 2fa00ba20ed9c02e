import type { ReactNode } from 'react';
import { newKey, useDraft } from '../drafts.ts';
import { useAction } from '../hooks.ts';
import { Problem } from '../parts/states.tsx';

const MAX_CHARACTERS = 60_000;

interface ReplyProps {
  /** The name under which the text is kept until it has been sent. */
  draft: string;
  label: string;
  /** Nothing can be sent now. The box is shown only if it holds text, with this as its label. */
  whyClosed?: string;
  /** `key` stays the same until the text has been sent, so that another try after a lost response counts once. */
  send?(text: string, key: string): Promise<unknown>;
}

export function Reply({ draft, label, whyClosed, send }: ReplyProps): ReactNode {
  const [{ text, key } = { text: '', key: newKey() }, setDraft] = useDraft<{ text: string; key: string }>(draft);
  const sending = useAction({ mutationFn: async () => send?.(text, key), onSuccess: () => setDraft(undefined) });
  if (whyClosed && !text) return null;
  const isReady = !whyClosed && !sending.isPending && text.trim() !== '';
  const submit = (): void => void (isReady && sending.run());
  return (
    <>
      <form className="reply" action={submit} onChange={sending.reset}>
        <label className="field grow">
          {whyClosed ?? label}
          <textarea
            rows={1}
            maxLength={MAX_CHARACTERS}
            placeholder="Ctrl+Enter to send"
            value={text}
            readOnly={sending.isPending}
            onChange={({ target }) => setDraft({ text: target.value, key })}
            onKeyDown={({ key, ctrlKey, metaKey }) => key === 'Enter' && (ctrlKey || metaKey) && submit()}
          />
        </label>
        <button type="submit" className="primary" disabled={!isReady}>
          Send
        </button>
      </form>
      <Problem error={sending.error} />
    </>
  );
}
