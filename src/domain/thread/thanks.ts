const THANKS = new Set(
  `thanks thank thx ty tysm cheers lgtm great nice perfect awesome excellent neat cool good brilliant wonderful amazing
   beautiful lovely appreciated appreciate danke merci gracias grazie obrigado obrigada bedankt спасибо 谢谢 ありがとう`.split(
    /\s+/,
  ),
);
/** Words that can accompany thanks without making the message a request. */
const FILLERS = new Set(
  `a all and answer approved approving as beaucoup catch done everyone exactly explaining explanation fast fixed fixing
   for got helped helpful helps i is it its job looks lot makes many me merged merging much muchas needed now ok okay on
   one quick really s sense so sounds stuff that thats the this to very well was what work works you your`.split(/\s+/),
);
/** Matches "fix" and "help" as nouns ("thanks for the fix"). As verbs they would be requests. */
const FAVOUR =
  /\b(the|your|this|that|a|quick|fast|nice|good|great) (?:fix|help)\b(?! (?:it|this|that|the|me|your|all)\b)/g;
const APPROVING = /[👍🙏🎉❤💯🙌👏🚀✅]|:(?:\+1|tada|heart|pray|rocket|thumbsup):/gu;
const MAX_CHARACTERS = 200;

/** Whether a message only thanks or praises. Anything more, or a question mark, makes it a request. */
export function isThanks(text: string): boolean {
  if (
    text.length > MAX_CHARACTERS ||
    /[?？`]|\b(?:(?:is|was) (?:it|this|that)|what (?:is|was|s)|work on)\b/i.test(text)
  )
    return false;
  const plain = text
    .toLowerCase()
    .replace(/@[\w-]+(?:\[bot\])?/g, ' ')
    .replace(/\b(?:well done|thanks again|thank you again)\b/g, 'thanks')
    .replace(FAVOUR, '$1')
    .replace(APPROVING, ' thanks ');
  const words = plain.match(/[\p{L}\p{N}]+/gu) ?? [];
  return words.some((word) => THANKS.has(word)) && words.every((word) => THANKS.has(word) || FILLERS.has(word));
}
