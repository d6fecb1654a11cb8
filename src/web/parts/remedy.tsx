/** The button that carries out a refusal's remedy. It is not drawn if the role may not do that. */

import type { Offer } from "../data/api.ts";
import { may } from "../data/session.ts";

export function RemedyButton({ offer, onTake }: { offer: Offer | undefined; onTake(offer: Offer): void }) {
  if (!offer || !may(offer.operation)) return null;
  return <button type="button" class="button remedy" onClick={() => onTake(offer)}>{offer.label}</button>;
}
