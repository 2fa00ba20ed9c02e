const THANKS = new Set(
  `thanks thank thx ty tysm cheers lgtm great nice perfect awesome excellent neat cool good brilliant wonderful amazing
   beautiful lovely appreciated appreciate danke merci gracias grazie obrigado obrigada bedankt спасибо 谢谢 ありがとう`.split(
    /\s+/,
  ),
);
/** Words that may stand around thanks without asking for anything. */
const FILLERS = new Set(
  `a all and as beaucoup catch done everyone fast fix for help i is it its job looks lot many me much muchas
   one quick really s so sounds stuff that thats the this to very well was work works you your`.split(/\s+/),
);
const APPROVING = /[👍🙏🎉❤💯🙌👏🚀✅]|:(?:\+1|tada|heart|pray|rocket|thumbsup):/gu;
const MAX_CHARACTERS = 200;

/** Whether a message only thanks or praises. Anything more, or a question mark, makes it a request. */
export function isThanks(text: string): boolean {
  if (text.length > MAX_CHARACTERS || /[?？`]|\b(?:fix (?:it|this|that|the)|help me|is (?:it|this|that))\b/i.test(text))
    return false;
  const plain = text
    .toLowerCase()
    .replace(/@[\w-]+(?:\[bot\])?/g, ' ')
    .replace(/\b(?:well done|thanks again|thank you again)\b/g, 'thanks')
    .replace(APPROVING, ' thanks ');
  const words = plain.match(/[\p{L}\p{N}]+/gu) ?? [];
  return words.some((word) => THANKS.has(word)) && words.every((word) => THANKS.has(word) || FILLERS.has(word));
}
