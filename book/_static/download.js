// The download buttons save their files. As plain links they would open them as text, and from
// file:// no attribute changes that. See booktools/downloads.py for the script that they load.
document.addEventListener("click", (event) => {
  const button = event.target.closest(".btn-download-notebook-button, .btn-download-source-button");
  if (!button) return;
  event.preventDefault();
  const [, stem, suffix] = button.href.match(/(.*)(\.\w+)$/);
  const script = Object.assign(document.createElement("script"), { src: `${stem}.js` });
  script.onerror = () => (location.href = button.href);
  script.onload = () => {
    const { files, wheel, address } = window.downloads;
    // The wheel is wherever this site is now, which need not be where it was built.
    const root = new URL(document.documentElement.dataset.content_root, location);
    const text = files[suffix].replace(address, () => new URL(wheel, root).href);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    link.download = button.href.split("/").pop();
    link.click();
  };
  document.head.append(script);
});
