// Reports stay on the phone until the desk has answered them. Each has a key, so one that is sent twice counts once.
import { hurry, post } from "./api.js";

const FOR_GOOD = [400, 403, 404, 409, 422]; // refusals that another try would not change

export const unsent = () => JSON.parse(localStorage.getItem("outbox") ?? "[]");
const keep = (reports) => localStorage.setItem("outbox", JSON.stringify(reports));

export function queue(report) {
  keep([...unsent(), { ...report, key: crypto.getRandomValues(new Uint32Array(3)).join("-") }]);
  hurry();
}

/** In order, until the connection fails. Calls `answered` with each report, and with the error if it was refused. */
export async function flush(answered) {
  for (const report of unsent()) {
    const refusal = await post("reports", report, report.person).then(() => null, (error) => error);
    if (refusal && !FOR_GOOD.includes(refusal.status)) throw refusal;
    keep(unsent().filter(({ key }) => key !== report.key));
    answered(report, refusal);
  }
}
