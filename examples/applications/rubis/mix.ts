import { type Transaction, writing } from "../application.js";
import type { Random } from "../random.js";
import { existing } from "../tables.js";
import { anyMember, freshId, timeBy } from "../workload.js";
import type { Rubis } from "./schema.js";
import { registerItem, registerUser, storeBid, storeBuyNow, storeComment } from "./transactions.js";

/** RUBiS defines walks between pages, and no shares of transactions. These make bids the commonest write. */
const MIX = { storeBid: 50, storeBuyNow: 15, registerUser: 15, registerItem: 10, storeComment: 10 };
const DAY = 24 * 60 * 60;

export function next(db: Rubis, random: Random, client: string): Transaction<Rubis> {
  return draw(random.weighted(MIX), db, random, client);
}

export function draw(name: keyof typeof MIX, db: Rubis, random: Random, client: string): Transaction<Rubis> {
  const date = timeBy(db.bid);
  const id = freshId(random, client, date);
  const anyUser = (): string => anyMember(random, db.userByNickname)[1];
  const anyItem = (): string => anyMember(random, db.itemByCategory)[1];

  switch (name) {
    case "registerUser": {
      // A few people ask for a nickname that is taken.
      const nickname = `user${random.int(0, 20 * db.user.size)}`;
      return writing(name, registerUser, {
        id,
        firstName: random.text(4, 12),
        lastName: random.text(4, 12),
        nickname,
        password: random.text(8, 16),
        email: `${nickname}@example.com`,
        region: random.int(1, db.region.size),
        date,
      });
    }
    case "registerItem": {
      const initialPrice = random.int(1_00, 5000_00);
      const reservePrice = initialPrice + random.int(0, 1000_00);
      return writing(name, registerItem, {
        id,
        name: random.text(20, 60),
        description: random.text(1, 2048),
        seller: anyUser(),
        category: random.int(1, db.category.size),
        offered: random.chance(0.8) ? 1 : random.int(2, 10),
        initialPrice,
        reservePrice,
        buyNowPrice: reservePrice + random.int(1_00, 1000_00),
        start: date,
        end: date + random.int(1, 7) * DAY,
      });
    }
    case "storeBid": {
      const item = anyItem();
      const { listing, maxBid } = existing(db.item, item);
      const amount = Math.max(maxBid, listing.initialPrice) + random.int(1_00, 10_00);
      const limit = amount + random.int(0, 10_00);
      return writing(name, storeBid, { id, item, user: anyUser(), quantity: 1, amount, limit, date });
    }
    case "storeBuyNow":
      return writing(name, storeBuyNow, { id, item: anyItem(), user: anyUser(), quantity: 1, date });
    case "storeComment": {
      const item = anyItem();
      const to = existing(db.item, item).listing.seller;
      const [rating, text] = [random.pick([-5, -3, 0, 3, 5]), random.text(1, 1024)];
      return writing(name, storeComment, { id, to, from: anyUser(), item, rating, text, date });
    }
  }
}
