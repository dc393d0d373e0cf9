// A click or Enter on a figure opens it at full size, in a dialog that scrolls.
document.addEventListener("DOMContentLoaded", () => {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  dialog.className = "enlarged";
  dialog.addEventListener("click", () => dialog.close());

  for (const figure of document.querySelectorAll(".cell_output img")) {
    const open = () => {
      const image = Object.assign(new Image(), { src: figure.src, alt: figure.alt });
      const close = Object.assign(document.createElement("button"), { textContent: "Close" });
      dialog.replaceChildren(close, image);
      dialog.showModal();
    };
    figure.tabIndex = 0;
    figure.title = "Enlarge";
    figure.addEventListener("click", open);
    figure.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault(); // or the same key would press Close
      open();
    });
  }
});
