import type { Context } from 'hono';
import { html, raw } from 'hono/html';
import MarkdownIt from 'markdown-it';

export type Html = ReturnType<typeof html>;

export const PAGE_STYLE = `
:root { color-scheme: light dark; --line: light-dark(#dde1e7, #2c333e); --muted: light-dark(#555f6e, #9da8b8); }
body { max-width: 56rem; margin: 0 auto; padding: 16px; background: light-dark(#f6f7f9, #0e1116);
  color: light-dark(#1b2028, #e5e9ef); font: 0.9rem / 1.5 system-ui, "Liberation Sans", sans-serif; overflow-wrap: anywhere; }
h1 { margin: 16px 0 4px; font-size: 1.4rem; line-height: 1.25; }
h2, h3 { font-size: 1rem; }
a { color: light-dark(#4338ca, #a9b2ff); }
article { margin-top: 16px; padding: 2px 16px; border: 1px solid var(--line); border-radius: 8px; background: light-dark(#fff, #171b22); }
code, pre { font: 0.8rem / 1.55 ui-monospace, Menlo, Consolas, "Liberation Mono", monospace; }
pre { padding: 8px 12px; border-radius: 6px; background: light-dark(#f1f3f6, #10141a); white-space: pre-wrap; }
ins, del { text-decoration: none; }
ins { color: light-dark(#136c34, #63d68c); }
del { color: light-dark(#b3261e, #ff9891); }
table { border-collapse: collapse; }
th, td { padding: 4px 10px; border: 1px solid var(--line); }
hr { border: 0; border-top: 1px solid var(--line); }
details { margin: 12px 0; }
blockquote { margin-inline: 0; padding-left: 12px; border-left: 3px solid var(--line); }
input, button { min-height: 34px; padding: 0 12px; font: inherit; }
.muted, sub { color: var(--muted); }`;

/** The HTML tags that Pullhand's own posts use. Any other tag, or one with an attribute, is escaped. */
const KEPT_TAGS = /&lt;(\/?(?:details|summary|sub|code|b|br))&gt;/g;

const markdown = new MarkdownIt({ html: true }).disable('image');
for (const rule of ['html_block', 'html_inline'])
  markdown.renderer.rules[rule] = (tokens, index) =>
    markdown.utils.escapeHtml(tokens[index]?.content.replace(/<!--.*?(-->|$)/gs, '') ?? '').replace(KEPT_TAGS, '<$1>');

export const renderMarkdown = (text: string): Html => raw(markdown.render(text));

/** Responds with a page that runs no script and loads nothing. */
export function htmlPage(c: Context, title: string, content: Html): Response | Promise<Response> {
  c.header('content-security-policy', "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'");
  c.header('cache-control', 'no-store');
  return c.html(html`<!doctype html>
    <html lang="en">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>${title} · Local GitHub</title>
      <style>${raw(PAGE_STYLE)}</style>
      <main>
        <p class="muted">This is Pullhand's local stand-in for GitHub. Nothing here has been sent to GitHub.</p>
        ${content}
      </main>
    </html>`);
}
