/** A command could not do its job. The message is all that the user needs. */
export class Failure extends Error {}

/** The command line itself is wrong. */
export class UsageError extends Failure {}
