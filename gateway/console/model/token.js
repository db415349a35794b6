// The token comes in the link's fragment, which no server sees, and is kept for this tab only.

const KEY = "raes.token";
const SEAT = "raes.seat";

/** The key in a classroom's link. */
export const roomKey = () => /[#&]room=([^&]*)/.exec(location.hash)?.[1];

export function takeToken() {
  const [, given] = /[#&]token=([^&]*)/.exec(location.hash) ?? [];
  if (given === undefined) return withStorage(() => sessionStorage.getItem(KEY));
  const token = decoded(given);
  keepToken(token);
  return token;
}

export function keepToken(token) {
  history.replaceState(null, "", location.pathname + location.search);
  withStorage(() => sessionStorage.setItem(KEY, token));
}

export function forgetToken(token) {
  withStorage(() => sessionStorage.removeItem(KEY));
  if (heldSeat()?.token === token) withStorage(() => localStorage.removeItem(SEAT));
}

// A seat outlasts its tab, since its holder has no other copy of the token.
export const keepSeat = (seat) => withStorage(() => localStorage.setItem(SEAT, JSON.stringify(seat)));
export const heldSeat = () => withStorage(() => JSON.parse(localStorage.getItem(SEAT)));

// URLSearchParams would turn a token's "+" into a space.
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

// A browser that blocks storage asks for the token again after a reload.
function withStorage(use) {
  try {
    return use();
  } catch {
    return null;
  }
}
