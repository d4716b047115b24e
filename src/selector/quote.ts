const PLAIN_IDENTIFIER = /^(?!(?:and|between|escape|false|in|is|like|not|null|or|true)$)[a-z_$][\w$]*$/i;

/** A string literal that stands for exactly this text. */
export function quoteLiteral(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** An identifier for this name. It is quoted only when it has to be, since not every broker reads quoted ones. */
export function quoteIdentifier(name: string): string {
  return PLAIN_IDENTIFIER.test(name) ? name : `"${name.replaceAll('"', '""')}"`;
}

/** Part of a LIKE pattern that matches exactly this text. The pattern needs `quoteLiteral` and an ESCAPE clause. */
export function escapeLike(text: string, escapeCharacter = '\\'): string {
  const special = ['%', '_', escapeCharacter];
  return Array.from(text, (character) => (special.includes(character) ? escapeCharacter + character : character)).join(
    '',
  );
}
