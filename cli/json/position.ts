/** Where an offset lies in a text, as editors count: from 1, in characters, after any kind of line end. */
export function positionOf(text: string, offset: number): string {
  let [line, column] = [1, 1];
  let previous = "";
  for (const char of text.slice(0, offset)) {
    if (char === "\r" || (char === "\n" && previous !== "\r")) [line, column] = [line + 1, 1];
    else if (char !== "\n") column++;
    previous = char;
  }
  return `line ${line}, column ${column}`;
}
