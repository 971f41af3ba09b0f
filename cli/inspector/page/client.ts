import type { Answer, Api, Question } from "../protocol.js";

export function addressOf<N extends keyof Api>(name: N, question: Question<N>): string {
  return `/api/${name}?${new URLSearchParams({ q: JSON.stringify(question) })}`;
}

export async function ask<N extends keyof Api>(
  name: N,
  question: Question<N>,
  signal?: AbortSignal,
): Promise<Answer<N>> {
  const response = await fetch(addressOf(name, question), { signal }).catch(() => {
    throw new Error('The inspector does not answer. Is "mrdt inspect" still running?');
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** The loading of one part of the page. Starting again abandons the last attempt. */
export class Loader {
  readonly #region: HTMLElement;
  #current = new AbortController();

  constructor(region: HTMLElement) {
    this.#region = region;
  }

  get isBusy(): boolean {
    return this.#region.ariaBusy === "true";
  }

  async run(work: (signal: AbortSignal) => Promise<void>, fail: (error: unknown) => void): Promise<void> {
    this.#current.abort();
    this.#current = new AbortController();
    const { signal } = this.#current;
    this.#region.ariaBusy = "true";
    try {
      await work(signal);
    } catch (error) {
      if (!signal.aborted) fail(error);
    }
    if (!signal.aborted) this.#region.ariaBusy = "false";
  }
}
