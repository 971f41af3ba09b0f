import { counter, map, quantity, record, sortedSet, type Value } from "mrdt";
import { columns } from "../tables.js";

// Money is in cents.

export interface Profile {
  readonly firstName: string;
  readonly lastName: string;
  readonly nickname: string;
  readonly password: string;
  readonly email: string;
  readonly region: number;
  readonly date: number;
}

const User = record({ profile: columns<Profile>(), rating: counter(), balance: counter() });

export interface Listing {
  readonly name: string;
  readonly description: string;
  readonly seller: string;
  readonly category: number;
  /** How many were put up for sale. */
  readonly offered: number;
  readonly initialPrice: number;
  readonly reservePrice: number;
  readonly buyNowPrice: number;
  readonly start: number;
  readonly end: number;
}

/** `maxBid` only rises, so the greater result, which a `quantity` keeps, is the highest bid. */
const Item = record({
  listing: columns<Listing>(),
  left: counter(),
  bidCount: counter(),
  maxBid: quantity(),
});

export interface Purchase {
  readonly user: string;
  readonly quantity: number;
  readonly date: number;
}

export interface Bid extends Purchase {
  readonly amount: number;
  /** How far the bidder would go. */
  readonly limit: number;
}

export interface Comment {
  readonly from: string;
  readonly item: string;
  readonly rating: number;
  readonly text: string;
  readonly date: number;
}

export const Rubis = record({
  region: map<number, string>(columns()),
  category: map<number, string>(columns()),
  user: map<string, Value<typeof User>>(User),
  item: map<string, Value<typeof Item>>(Item),
  /** Auctions that have ended. */
  oldItem: map<string, Value<typeof Item>>(Item),
  bid: map<readonly [item: string, bid: string], Bid>(columns()),
  buyNow: map<readonly [item: string, purchase: string], Purchase>(columns()),
  comment: map<readonly [to: string, comment: string], Comment>(columns()),

  userByNickname: sortedSet<readonly [nickname: string, user: string]>(),
  itemByCategory: sortedSet<readonly [category: number, item: string]>(),
  bidByUser: sortedSet<readonly [user: string, item: string, bid: string]>(),
});

export type Rubis = Value<typeof Rubis>;
