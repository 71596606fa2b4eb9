import { h } from "../widgets/elements.js";

export type Standing = "live" | "working" | "paused" | "lost";

/** Says whether the page is up to date, and lets the visitor hold it still. */
export class StatusBar {
  isPaused = false;
  private readonly status = h("p", { class: "connection", role: "status" }, "Connecting…");
  private readonly pause = h("button", { type: "button" }, "Pause");
  readonly element = h("div", { class: "status-bar" }, this.status, this.pause);

  constructor(onToggle: () => void) {
    this.pause.addEventListener("click", () => {
      this.isPaused = !this.isPaused;
      this.pause.textContent = this.isPaused ? "Go on" : "Pause";
      onToggle();
    });
  }

  say(standing: Standing, text: string): void {
    // A screen reader speaks at each change, even to the same text.
    if (this.status.textContent !== text) this.status.textContent = text;
    this.element.dataset.state = standing;
  }
}
