// A person's link, as a QR code for their phone.
import { post } from "./api.js";
import { button, byId, fill, h, sentence } from "./dom.js";
import { labelled } from "./dialogs.js";

const QUIET_ZONE = 4; // modules of white that a reader needs round the code
const LOOPBACK = /^https?:\/\/(localhost|127\.[\d.]+|\[::1\])([:/]|$)/;

function picture(rows) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  const size = rows.length + 2 * QUIET_ZONE;
  const modules = rows.flatMap((row, y) => [...row].map((module, x) => (module === "1" ? `M${x} ${y}h1v1h-1z` : "")));
  path.setAttribute("d", modules.join(""));
  for (const [name, value] of Object.entries({ id: "qr", role: "img", "aria-label": "QR code", viewBox: `${-QUIET_ZONE} ${-QUIET_ZONE} ${size} ${size}` })) {
    svg.setAttribute(name, value);
  }
  svg.append(path);
  return svg;
}

export function linkDialog(person) {
  const dialog = byId("dialog"), code = h("div.code");
  const address = h("input", { name: "address", value: localStorage.getItem("address") ?? new URL(".", location.href).href });
  async function show() {
    try {
      const { link, qr } = await post("links", { person, address: address.value.trim() });
      const hint = !link.includes("#token=")
        ? "This desk has no tokens, so no other machine reaches it. Start it with --host and --tokens."
        : LOOPBACK.test(link) ? "A phone cannot reach this address. Give the desk's name on the network above." : `Whoever has this link reads and reports as ${person}.`;
      fill(code, picture(qr), h("a", { href: link, target: "_blank" }, link), h("p.faint", {}, hint));
    } catch (error) {
      fill(code, h("p.error", {}, sentence(error.message)));
    }
  }
  address.onchange = () => {
    if (address.value.trim()) localStorage.setItem("address", address.value.trim());
    else localStorage.removeItem("address");
    show();
  };
  const close = h("footer", {}, button("", "Close", () => dialog.close()));
  const onsubmit = (event) => event.preventDefault();
  fill(dialog, h("form", { onsubmit }, h("h2", {}, `The link of ${person}`), labelled("The desk's address, as a phone reaches it", address), code, close));
  dialog.showModal();
  show();
}
