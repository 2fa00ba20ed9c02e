import { memo, type ReactNode } from 'react';
import ReactMarkdown, { type Components } from 'react-markdown';
import remarkGfm from 'remark-gfm';
import { Outside } from './layout.tsx';

/** A stranger's heading is no part of the page's outline. */
const Heading = ({ children }: { children?: ReactNode }): ReactNode => <p className="heading">{children}</p>;

const COMPONENTS: Components = {
  ...{ h1: Heading, h2: Heading, h3: Heading, h4: Heading, h5: Heading, h6: Heading },
  a: ({ href, children }) => <Outside href={href}>{children}</Outside>,
  // Loading it would tell its host who is reading, and whatever the model put in its address.
  img: ({ src, alt }) => <Outside href={src}>[image{alt && `: ${alt}`}]</Outside>,
  input: ({ checked }) => (checked ? '☑' : '☐'),
};
const PLUGINS = [remarkGfm];

/** HTML in the text is shown as it was written. */
export default memo(function Markdown({ text }: { text: string }): ReactNode {
  return (
    <ReactMarkdown remarkPlugins={PLUGINS} components={COMPONENTS}>
      {text}
    </ReactMarkdown>
  );
});
