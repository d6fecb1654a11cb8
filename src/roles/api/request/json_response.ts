/** The form of every JSON reply. */

const HEADERS = { "Content-Type": "application/json", "Cache-Control": "no-store" };

/** `json` must be fit for the caller's role already. */
export function jsonResponse(json: string, status = 200, location?: string): Response {
  return new Response(json, { status, headers: location === undefined ? HEADERS : { ...HEADERS, Location: location } });
}
