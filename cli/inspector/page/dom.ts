export type Child = Node | string | false | undefined | readonly Child[];
type Attributes = Readonly<Record<string, string | number | undefined>>;

/** Characters that act unseen: controls but for line feed and tab, direction marks, and blanks of no width. */
const UNSEEN = /([^\P{Cc}\n\t]|[\p{Bidi_Control}\p{Cs}\u2028\u2029\u200b\u2060\ufeff])/gu;

function escaped(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** For places that take a bare string, such as a tooltip. */
export function printable(text: string): string {
  return text.replace(UNSEEN, escaped);
}

/** Every string on the page comes through here, and becomes text nodes. */
function append(parent: ParentNode, child: Child): void {
  if (child instanceof Node) parent.append(child);
  else if (typeof child === "object") for (const each of child) append(parent, each);
  else if (child) {
    for (const [i, piece] of child.split(UNSEEN).entries())
      if (piece) parent.append(i % 2 === 0 ? piece : el("span", { class: "escape" }, escaped(piece)));
  }
}

function build<E extends Element>(element: E, attributes: Attributes, children: Child): E {
  for (const [name, value] of Object.entries(attributes))
    if (value !== undefined) element.setAttribute(name, printable(String(value)));
  append(element, children);
  return element;
}

export function el<T extends keyof HTMLElementTagNameMap>(
  tag: T,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[T] {
  return build(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces an element's content. Focus that was inside goes to the same control, or else to the element. */
export function fill(parent: HTMLElement, ...children: Child[]): void {
  const focused = document.activeElement;
  const hadFocus = focused !== parent && parent.contains(focused);
  parent.replaceChildren();
  append(parent, children);
  if (!hadFocus || !focused) return;
  const twin = [...parent.querySelectorAll<HTMLElement>(focused.localName)].find(
    (other) => other.textContent === focused.textContent,
  );
  (twin ?? parent).focus({ preventScroll: true });
  if (!parent.contains(document.activeElement)) parent.focus({ preventScroll: true });
}

export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

export function note(...children: Child[]): HTMLElement {
  return el("p", { class: "note" }, children);
}

export function problem(error: unknown): HTMLElement {
  return el("p", { class: "problem", role: "alert" }, error instanceof Error ? error.message : String(error));
}

export function count(n: number): string {
  return n.toLocaleString("en");
}

/** A form of one field, which Enter submits. */
export function prompt(label: string, submit: (typed: string) => void, value = ""): HTMLFormElement {
  const input = el("input", { "aria-label": label, placeholder: label, spellcheck: "false", value });
  const form = el("form", {}, input);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit(input.value);
  });
  return form;
}
