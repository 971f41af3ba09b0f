import { CheckFailure, checkConvergence } from "mrdt/testing";
import { expect } from "vitest";

/** The failure that the kit must find. */
export function caught(options) {
  try {
    checkConvergence(options);
  } catch (error) {
    expect(error).toBeInstanceOf(CheckFailure);
    return error;
  }
  throw new Error("It passed.");
}
