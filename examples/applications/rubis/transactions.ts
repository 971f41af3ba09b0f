import { change, first, under } from "../tables.js";
import type { Bid, Comment, Listing, Profile, Purchase, Rubis } from "./schema.js";

// A transaction that is refused returns the database as it was.

export interface RegisterUserInput extends Profile {
  readonly id: string;
}

export function registerUser(db: Rubis, { id, ...profile }: RegisterUserInput): Rubis {
  if (first(under(db.userByNickname, [profile.nickname])) || !db.region.has(profile.region)) return db;
  return {
    ...db,
    user: db.user.set(id, { profile, rating: 0, balance: 0 }),
    userByNickname: db.userByNickname.add([profile.nickname, id]),
  };
}

export interface RegisterItemInput extends Listing {
  readonly id: string;
}

export function registerItem(db: Rubis, { id, ...listing }: RegisterItemInput): Rubis {
  if (!db.user.has(listing.seller) || !db.category.has(listing.category)) return db;
  return {
    ...db,
    item: db.item.set(id, { listing, left: listing.offered, bidCount: 0, maxBid: 0 }),
    itemByCategory: db.itemByCategory.add([listing.category, id]),
  };
}

export interface StoreBidInput extends Bid {
  readonly id: string;
  readonly item: string;
}

/** A bid must reach the initial price and beat the highest so far. */
export function storeBid(db: Rubis, { id, item, ...bid }: StoreBidInput): Rubis {
  const row = db.item.get(item);
  if (!row || !db.user.has(bid.user) || bid.quantity > row.left) return db;
  if (bid.amount < row.listing.initialPrice || bid.amount <= row.maxBid) return db;
  return {
    ...db,
    item: db.item.set(item, { ...row, bidCount: row.bidCount + 1, maxBid: bid.amount }),
    bid: db.bid.set([item, id], bid),
    bidByUser: db.bidByUser.add([bid.user, item, id]),
  };
}

export interface StoreBuyNowInput extends Purchase {
  readonly id: string;
  readonly item: string;
}

export function storeBuyNow(db: Rubis, { id, item, ...purchase }: StoreBuyNowInput): Rubis {
  const row = db.item.get(item);
  if (!row || !db.user.has(purchase.user) || purchase.quantity > row.left) return db;
  return {
    ...db,
    item: db.item.set(item, { ...row, left: row.left - purchase.quantity }),
    buyNow: db.buyNow.set([item, id], purchase),
  };
}

export interface StoreCommentInput extends Comment {
  readonly id: string;
  readonly to: string;
}

export function storeComment(db: Rubis, { id, to, ...comment }: StoreCommentInput): Rubis {
  const isListed = db.item.has(comment.item) || db.oldItem.has(comment.item);
  if (!isListed || !db.user.has(to) || !db.user.has(comment.from)) return db;
  return {
    ...db,
    user: change(db.user, to, ({ rating }) => ({ rating: rating + comment.rating })),
    comment: db.comment.set([to, id], comment),
  };
}
