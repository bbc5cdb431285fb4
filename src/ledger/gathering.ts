const GATHERING_MILLISECONDS = 60;

/** Puts off a write for a moment while it is on, so that more can join it. */
export class Gathering {
  isOn = false;
  private waiting: { readonly write: () => void; readonly timer: NodeJS.Timeout } | undefined;

  start(write: () => void): void {
    if (this.isOn) {
      this.waiting = { write, timer: setTimeout(() => this.end(), GATHERING_MILLISECONDS) };
    } else {
      write();
    }
  }

  /** Makes the write that is waiting, if there is one. */
  end(): void {
    const { waiting } = this;
    this.waiting = undefined;
    clearTimeout(waiting?.timer);
    waiting?.write();
  }
}
