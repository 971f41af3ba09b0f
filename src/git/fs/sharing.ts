import { MrdtError, quote } from "../../errors.js";

/** Gives the permissions that a new file or folder must have, from those that the umask left it. */
export type Sharing = (mode: number, isDirectory: boolean) => number;

const SET_GROUP_ID = 0o2000;

/** What a value of `core.sharedRepository` asks for. None if the umask decides alone. */
export function sharingOf(setting = "umask"): Sharing | undefined {
  if (/^(umask|false|no|off|0*)$/i.test(setting)) return undefined;
  if (/^(group|true|yes|on|0*1)$/i.test(setting)) return granting(0o660, 0o777);
  if (/^(all|world|everybody|0*2)$/i.test(setting)) return granting(0o664, 0o777);
  if (/^0*[67][0-7]{2}$/.test(setting)) return granting(Number.parseInt(setting, 8) & 0o666, 0);
  throw new MrdtError(
    "INVALID_ARGUMENT",
    `The store's config sets core.sharedRepository to ${quote(setting)}. Make it umask, group, all or a mode such as 0660.`,
  );
}

/** `kept` are the bits that stay as the umask left them. */
function granting(granted: number, kept: number): Sharing {
  return (mode, isDirectory) => {
    const bits = (mode & kept) | granted;
    if (!isDirectory) return bits;
    // Whoever may read a folder may enter it, and what is made in it belongs to its group.
    return bits | ((bits & 0o444) >> 2) | (bits & 0o060 ? SET_GROUP_ID : 0);
  };
}
