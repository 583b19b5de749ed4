// What the page knows of the arm, kept fresh over a link that is opened again whenever it is lost.

import { Link } from "./link.js";
import { LinkError, Refusal, readInfo, readLimits, readPoses, readPosition } from "./replies.js";

const PROTOCOL_VERSION = 1;
const POLL_MILLISECONDS = 100;
const POLLS_PER_INFO = 15; // another client may change the speed or the poses
const RETRY_MILLISECONDS = 500;

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Events: "connection", "described" (new `info` and `limits`), "info", "position", "poses", "restart" (with
 * the cause), "fault" (with the error), and "halt", on which whatever a finger is doing must end.
 */
export class Arm extends EventTarget {
  connection = "disconnected"; // or "connecting", "connected", "reconnecting"
  trouble = ""; // why it is not connected
  route = null;
  info = null;
  limits = [];
  position = null;
  poses = [];
  allServosAwake = false;
  pollingPaused = false;
  #link = null;
  #session = Promise.resolve();
  #owedStop = null;
  #halts = 0;

  on(type, listener) {
    this.addEventListener(type, (event) => listener(event.detail));
  }

  get isConnected() {
    return this.connection === "connected";
  }

  get isReplaying() {
    return ["running", "paused"].includes(this.position?.state);
  }

  connect(route) {
    this.disconnect();
    this.route = route;
    this.#setConnection("connecting");
    this.#session = this.#session.then(() => this.#keepConnected(route));
  }

  disconnect() {
    this.route = this.#owedStop = null;
    this.#halt();
    this.#link?.close();
    this.#setConnection("disconnected");
  }

  ask(line) {
    return this.#link.ask(line);
  }

  steer(control, line) {
    return this.#link.steer(control, line);
  }

  /** Resolves to whether the board confirmed it. One that it did not is sent again when the link is back. */
  async stop(kind = "stop") {
    if (this.route && this.#owedStop !== "estop") this.#owedStop = kind;
    const confirmed = this.#link?.stop(kind);
    this.#halt();
    if (!(await confirmed?.catch(() => null))) return false;
    if (this.#owedStop === kind) this.#owedStop = null;
    return true;
  }

  async refreshPosition() {
    const position = readPosition(await this.ask("pos"), this.info);
    // The servos wake one by one, and no joint turns before the last has.
    const turned = this.position && String(position.joints) !== String(this.position.joints);
    if (position.state === "asleep") this.allServosAwake = false;
    else if (turned || (position.state === "idle" && !position.error)) this.allServosAwake = true;
    const justLocked = position.state === "locked" && this.position?.state !== "locked";
    this.position = position;
    if (justLocked) this.#halt();
    this.#emit("position");
    return position;
  }

  async refreshInfo() {
    this.info = readInfo(await this.ask("info"));
    this.#emit("info");
  }

  async refreshPoses() {
    await this.refreshInfo();
    const poses = readPoses(await this.ask("list"), this.info);
    if (poses.length !== this.info.poses) throw new LinkError("The board did not list all its poses.");
    this.poses = poses;
    this.#emit("poses");
    return poses;
  }

  /** Wakes the servos by a move to where the arm is, and waits for the last of them. */
  async wake(isHeld = () => true) {
    const halts = this.#halts;
    const isWanted = () => isHeld() && this.#halts === halts;
    let asked = false;
    while (!this.allServosAwake && isWanted()) {
      const { state, joints } = await this.refreshPosition();
      if (this.allServosAwake || !isWanted()) return;
      if (!["moving", "running"].includes(state)) {
        if (asked) throw new Error("The arm was stopped while its servos woke.");
        await this.steer("wake", `joint 1 ${joints[0]}`);
        asked = true;
      }
      await pause(POLL_MILLISECONDS);
    }
  }

  async #keepConnected(route) {
    while (this.route === route) {
      try {
        if (!this.#link?.isOpen) await this.#open(route);
        if (this.route === route) await this.#describe(route);
        await this.#poll(route);
      } catch (error) {
        this.#link.break(error instanceof LinkError ? error : new LinkError(error.message));
        if (this.route !== route) break;
        this.#setConnection(this.connection === "connecting" ? "connecting" : "reconnecting", error.message);
        // A reset would drop the arm, so a silent USB port is greeted again as it is.
        if (!route.openingResets || !this.#link.isOpen) await this.#link.close();
        await pause(RETRY_MILLISECONDS);
      }
    }
    await this.#link?.close();
  }

  async #open(route) {
    await this.#link?.close();
    this.#link = new Link({
      onBreak: (error) => {
        if (this.isConnected) this.#setConnection("reconnecting", error.message);
        this.#halt();
      },
      onRestart: (cause) => this.#emit("restart", cause),
      onFault: (refusal) => {
        this.#halt();
        this.#emit("fault", refusal);
      },
    });
    await this.#link.open(route);
  }

  async #describe(route) {
    this.info = readInfo(await this.#link.greet());
    if (this.#owedStop) await this.stop(this.#owedStop);
    if (this.info.version !== PROTOCOL_VERSION) {
      throw new LinkError(
        `The firmware speaks version ${this.info.version}, and this page ${PROTOCOL_VERSION}.`,
      );
    }
    const limits = [];
    while (limits.length < this.info.joints)
      limits.push(readLimits(await this.ask(`get ${limits.length + 1}`)));
    Object.assign(this, { limits, position: null, poses: [], allServosAwake: false });
    this.#emit("described");
    await this.refreshPosition();
    await this.refreshPoses().catch((error) => this.#survive(error));
    if (this.#owedStop) await this.stop(this.#owedStop); // pressed during the greeting
    if (this.route === route) this.#setConnection("connected");
  }

  async #poll(route) {
    for (let polls = 1; this.route === route; polls++) {
      await pause(POLL_MILLISECONDS);
      if (this.pollingPaused) continue;
      try {
        if (this.#owedStop && polls % POLLS_PER_INFO === 0) await this.stop(this.#owedStop);
        const { state } = await this.refreshPosition();
        if (polls % POLLS_PER_INFO || state === "moving") continue; // a long list would starve a jog
        const known = this.info.poses;
        await this.refreshInfo();
        if (this.info.poses !== known) await this.refreshPoses();
      } catch (error) {
        this.#survive(error);
      }
    }
  }

  // A refusal, such as of a damaged pose or a line spoilt by noise, leaves the link in step.
  #survive(error) {
    if (!(error instanceof Refusal)) throw error;
    this.#emit("fault", error);
  }

  #setConnection(connection, trouble = "") {
    Object.assign(this, { connection, trouble });
    this.#emit("connection");
  }

  #halt() {
    this.#halts++;
    this.#emit("halt");
  }

  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
