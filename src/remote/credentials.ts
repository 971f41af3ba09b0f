import { unescape as decode } from "node:querystring";

/** The user name that Git hosts expect, or at least accept, beside a token. */
const TOKEN_USER = "x-access-token";

/** The headers that present a token, or else the URL's user and password. */
export function authorization(url: URL, token: string | undefined): { authorization?: string } {
  const [user, password] = [decode(url.username), token ?? decode(url.password)];
  if (user === "" && password === "") return {};
  return { authorization: `Basic ${Buffer.from(`${user || TOKEN_USER}:${password}`).toString("base64")}` };
}

/** All that must not be shown, in each form in which a server could repeat it. */
export function secretsOf(url: URL, token: string | undefined): string[] {
  // A user name with no password is how Git hosts take a token in a URL.
  const isToken = token === undefined && url.password === "" && !url.protocol.startsWith("postgres");
  const inUrl = isToken ? url.username : url.password;
  const basic = authorization(url, token).authorization?.slice("Basic ".length);
  return [basic, token, inUrl, decode(inUrl), url.searchParams.get("password")].filter(
    (secret) => !!secret,
  ) as string[];
}
