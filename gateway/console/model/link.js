// The websocket: logs in, pairs answers with commands, reconnects, and resends what was unanswered.
// The page is one numbered session, so its commands take effect at most once and in order.

const RETRY_MS = [100, 250, 500, 1000, 2000];
const ANSWER_MS = 5000;
const RESEND_MS = 500;
const FRAME_MESSAGES = 500;
const NOT_FINAL = ["outcome_unknown", "unavailable", "rate_limited"];

export class Refusal extends Error {
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

const offline = () => new Refusal("offline", "there is no connection to the gateway: nothing was sent");
const changesNothing = (command) => /^(get_|(un)?subscribe)/.test(command.type);

export class Link {
  isUp = false;
  trouble = "";
  heardAt = 0;
  #peer;
  #socket = null;
  #failures = 0;
  #watchdog = 0;
  #unanswered = new Map();
  #outbox = new Set();
  #count = 0;
  #epoch = 0;
  // Ids stay taken for a day, across reloads and tabs.
  #name = `web-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;

  /** `peer` has `login()`, `onLogin(answer)`, `onLoginRefused(refusal)`, `onEvents(events)` and `onLost()`. */
  constructor(peer) {
    this.#peer = peer;
    this.#connect();
  }

  get unansweredCount() {
    return this.#unanswered.size;
  }

  /** Resolves to the answer, or rejects with a `Refusal`. */
  ask(command) {
    if (!this.isUp) return Promise.reject(offline());
    const number = ++this.#count;
    const id = command.id ?? `${this.#name}-${number}`;
    if (this.#unanswered.has(id)) {
      return Promise.reject(new Refusal("duplicate_id", "a command with that id is still on its way"));
    }
    return new Promise((resolve, reject) => {
      this.#unanswered.set(id, {
        command: { ...command, id, ...this.#numbers(command, number) },
        resolve,
        reject,
      });
      this.#post(id);
    });
  }

  /** A browser can take minutes to notice a dead peer. Call this having asked something. */
  expectAnswer() {
    this.#watchdog ||= setTimeout(() => this.reconnect("The gateway is not answering."), ANSWER_MS);
  }

  reconnect(trouble) {
    this.close();
    this.trouble = trouble;
    setTimeout(() => this.#connect(), RETRY_MS[this.#failures++] ?? RETRY_MS.at(-1));
  }

  close() {
    const socket = this.#socket;
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    this.isUp = false;
    this.#stopWatchdog();
    this.#outbox.clear();
    for (const [id, { command, reject }] of this.#unanswered) {
      if (!changesNothing(command)) continue;
      this.#unanswered.delete(id);
      reject(offline());
    }
    this.#peer.onLost();
  }

  /** `oldest` lets the venue drop old answers. It would also hold a command behind one for a class that is down. */
  #numbers(command, number) {
    if (changesNothing(command)) return {};
    const isAlone = this.#unanswered.size === 0;
    return { number, oldest: isAlone ? number : undefined };
  }

  #connect() {
    const session = { name: this.#name, epoch: ++this.#epoch };
    const url = new URL("v1/ws", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(url));
    const login = () => ({ type: "login", id: "login", batch: true, session, ...this.#peer.login() });
    socket.onopen = () => socket.send(JSON.stringify(login()));
    socket.onmessage = ({ data }) => this.#receive(socket, [JSON.parse(data)].flat());
    socket.onclose = ({ reason }) => this.reconnect(reason ? `It said: ${reason}.` : "");
    this.expectAnswer();
  }

  #stopWatchdog() {
    clearTimeout(this.#watchdog);
    this.#watchdog = 0;
  }

  #receive(socket, messages) {
    this.heardAt = performance.now();
    this.#stopWatchdog();
    if (!this.isUp) this.#loggedIn(messages.shift());
    if (!socket.onmessage) return;
    // A duplicate is an old report, and the order may have moved on.
    this.#peer.onEvents(messages.filter((message) => message.ts && !message.duplicate));
    for (const message of messages) if (message.reply_to) this.#answered(message);
  }

  #loggedIn(answer) {
    if (answer.type === "reject") {
      this.#peer.onLoginRefused(new Refusal(answer.code, answer.message));
      return;
    }
    this.isUp = true;
    this.trouble = "";
    this.#failures = 0;
    for (const id of this.#unanswered.keys()) this.#post(id);
    this.#peer.onLogin(answer);
  }

  #answered(answer) {
    const id = answer.reply_to;
    const waiting = this.#unanswered.get(id);
    if (!waiting) return;
    if (answer.code === "outcome_unknown") waiting.mayHaveHappened = true;
    // After `outcome_unknown`, the others speak only of the resend.
    if (waiting.mayHaveHappened && NOT_FINAL.includes(answer.code)) {
      setTimeout(() => this.#post(id), RESEND_MS);
      return;
    }
    this.#unanswered.delete(id);
    if (answer.type === "reject") waiting.reject(new Refusal(answer.code, answer.message));
    else waiting.resolve({ ...answer, duplicate: answer.duplicate && !waiting.mayHaveHappened });
  }

  #post(id) {
    if (!this.isUp) return;
    if (!this.#outbox.size) queueMicrotask(() => this.#flush());
    this.#outbox.add(id);
  }

  #flush() {
    const waiting = [...this.#unanswered.values()].filter(({ command }) => this.#outbox.has(command.id));
    this.#outbox.clear();
    // A socket starts closing before it says so. What is unanswered goes on the next one.
    if (this.#socket.readyState !== WebSocket.OPEN) return;
    for (const one of waiting) {
      one.mayHaveHappened ||= one.wasSent;
      one.wasSent = true;
    }
    while (waiting.length) {
      this.#socket.send(JSON.stringify(waiting.splice(0, FRAME_MESSAGES).map((one) => one.command)));
    }
  }
}
