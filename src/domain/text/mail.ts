/** "On Monday, Pat wrote:", in the languages that mail clients most often write it. */
const ATTRIBUTIONS = [
  /^(?:on|le|el|il|em|op|am|den|på|w dniu|dne) .*\b(?:wrote|a écrit|escribió|ha scritto|escreveu|schreef|schrieb|skrev|napisał(?:\(a\)|a)?|napsal(?:\(a\)|a)?)(?: .*)?\s?:$/iu,
  /^.*<[^<>\s]+@[^<>\s]+>.*[:：]$/u,
  /^.*\*\*\*@\*\*\*\.\*\*\*.*[:：]$/u,
  /^.*(?:写道|寫道|のメール|작성|пишет|написал(?:\(а\)|а)?)\s?[:：]$/u,
];
/** A real attribution has an email address, a time or a year. Without one, the line is an ordinary sentence. */
const MAIL_DETAIL = /\S@\S|\d:\d\d|\b20\d\d\b|20\d\d年/;
const MAX_ATTRIBUTION_LINES = 3;
const MAX_ATTRIBUTION_LENGTH = 400;

const DIVIDER =
  /^-{2,} ?(?:original message|forwarded message|replied message|reply message|ursprüngliche nachricht|message d'origine|mensaje original|messaggio originale|oorspronkelijk bericht|原始邮件|回复的原邮件|on .{1,200} wrote) ?-{2,}/i;
const HEADER_FROM = /^\**(?:from|von|de|da|van|från|fra|od|от|发件人|差出人)\s?\**[:：]/i;
const HEADER_NEXT =
  /^\**(?:sent|date|to|subject|gesendet|datum|an|envoyé|à|enviad[oa](?: el| em)?|fecha|para|inviato|data|verzonden|skickat|sendt|отправлено|发送时间|送信日時)\s?\**[:：]/i;
const FOOTER =
  /^(?:reply to this email directly|you are receiving this because|sent from (?:my |mail for |outlook|yahoo mail|proton ?mail)|sent with \[?proton|get outlook for |von meinem \S+ gesendet|envoyé de mon |enviado desde mi )/i;
const SIGNATURE = /^-- $/;

/** Returns how many lines the attribution at `index` takes, or 0 if there is none. Mail clients wrap long ones. */
function attributionLength(lines: string[], index: number): number {
  for (let count = 1; count <= MAX_ATTRIBUTION_LINES; count++) {
    const last = lines[index + count - 1]?.trim();
    if (!last || last.startsWith('>')) return 0;
    const joined = lines
      .slice(index, index + count)
      .join(' ')
      .replace(/< /g, '<')
      .trim();
    if (joined.length > MAX_ATTRIBUTION_LENGTH) return 0;
    // Only the "On … wrote:" form may span lines. With the other forms, the first line could be the reply itself.
    const patterns = count === 1 ? ATTRIBUTIONS : ATTRIBUTIONS.slice(0, 1);
    if (MAIL_DETAIL.test(joined) && patterns.some((pattern) => pattern.test(joined))) {
      return count > 1 && attributionLength(lines, index + 1) && opensLikeAttribution(lines[index + 1]) ? 0 : count;
    }
  }
  return 0;
}

function opensLikeAttribution(line = ''): boolean {
  return /^(?:on|le|el|il|em|op|am|den|på|w dniu|dne) /i.test(line);
}

function startsTrailer(lines: string[], index: number): boolean {
  const raw = lines[index] ?? '';
  const line = raw.trim().slice(0, MAX_ATTRIBUTION_LENGTH);
  if (SIGNATURE.test(raw) || DIVIDER.test(line) || FOOTER.test(line)) return true;
  return HEADER_FROM.test(line) && HEADER_NEXT.test(lines[index + 1]?.trim() ?? '');
}

/**
 * Blanks what a mail client adds to a reply: the attribution, the signature, and the earlier message where it is not
 * marked as a quotation. Lines keep their numbers. Lines for which `isCode` is true are never taken for a trailer.
 */
export function withoutMailTrailer(lines: string[], isCode: (line: number) => boolean): string[] {
  const kept = [...lines];
  for (let index = 0; index < lines.length; index++) {
    const length = attributionLength(lines, index);
    // Yahoo indents its attribution, which Markdown then takes for code.
    if (isCode(index) && !(length && lines[index]?.startsWith('    '))) continue;
    let next = index + length;
    while (length && lines[next]?.trim() === '') next++;
    if (length && lines[next]?.trimStart().startsWith('>')) {
      // The reply may be below the quotation, or between its parts.
      kept.fill('', index, next);
      index = next;
    } else if (length || startsTrailer(lines, index)) {
      kept.length = index;
      while (/^\s*(?:[-_—]*)$/.test(kept.at(-1)?.trimEnd() ?? 'x')) kept.pop();
      break;
    }
  }
  return kept;
}
