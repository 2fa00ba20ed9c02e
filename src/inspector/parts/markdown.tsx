import { memo, type ReactNode } from 'react';
import ReactMarkdown, { type Components } from 'react-markdown';
import remarkGfm from 'remark-gfm';
import { ExternalLink } from './layout.tsx';

/** Headings in others' text are not rendered as headings, so that they stay out of the page's outline. */
const Heading = ({ children }: { children?: ReactNode }): ReactNode => <p className="heading">{children}</p>;

const COMPONENTS: Components = {
  ...{ h1: Heading, h2: Heading, h3: Heading, h4: Heading, h5: Heading, h6: Heading },
  a: ({ href, children }) => <ExternalLink href={href}>{children}</ExternalLink>,
  // An image becomes a link. Loading it would tell its host who is reading, and whatever the model put in its address.
  img: ({ src, alt }) => <ExternalLink href={src}>[image{alt && `: ${alt}`}]</ExternalLink>,
  input: ({ checked }) => (checked ? '☑' : '☐'),
};
const PLUGINS = [remarkGfm];

/** Renders Markdown. HTML in it is shown as it was written. */
export default memo(function Markdown({ text }: { text: string }): ReactNode {
  return (
    <ReactMarkdown remarkPlugins={PLUGINS} components={COMPONENTS}>
      {text}
    </ReactMarkdown>
  );
});
