// Draws the cells that the server sends, and tells the server what was clicked, typed or pasted. It calculates nothing.
window.workbench = (() => {
  const KEYS = ["Enter", " ", "Delete", "Backspace", "a", "c", "d", "o"];
  const cellOf = (params) => params.data?.cells[params.column.getColId()] ?? { text: "" };
  let focused = null; // the grid's cell that had the focus last
  let touched = null; // the box of what was clicked, or had the focus, last

  function report(params, gesture, text = "") {
    if (gesture === "type" && !text.trim() && !cellOf(params).text) return; // there is nothing to clear
    const touch = { row: params.data.key, column: params.column.getColId(), gesture, text };
    getElement(params.context.id).$emit("touch", touch);
  }

  function rememberPlace(event) {
    if (!event.target.closest?.(".screen, .undoing")) return;
    touched = (event.target.closest(".ag-cell, .q-field, .q-btn") ?? event.target).getBoundingClientRect();
  }

  // The grid is asked itself, since its events come a moment late.
  function focusedCell(api) {
    const place = api.getFocusedCell();
    if (!place) return null;
    const row = place.rowPinned ? api.getPinnedBottomRow(place.rowIndex) : api.getDisplayedRowAtIndex(place.rowIndex);
    return { column: place.column, data: row?.data, context: api.getGridOption("context") };
  }

  function paste(event) {
    const grid = document.activeElement.closest(".nicegui-aggrid");
    const api = grid && getElement(grid).api;
    const cell = api && focusedCell(api);
    const text = event.clipboardData.getData("text/plain");
    const isOneValueIntoEditor = event.target.matches?.("input") && !/[\t\n]/.test(text);
    if (!cell || !cellOf(cell).editable || isOneValueIntoEditor) return;
    event.preventDefault();
    api.stopEditing(true);
    report(cell, "type", text);
  }

  function shortcut(event) {
    const key = event.key.toLowerCase();
    const isTyping = event.target.matches("input:not([readonly]), textarea");
    let name = null;
    if (event.altKey && !event.ctrlKey && /^Digit[1-6]$/.test(event.code)) name = event.code.slice(-1);
    else if (event.altKey && !event.ctrlKey && event.code === "KeyR") name = "reason";
    else if (key === "escape") name = "cancel";
    else if ((event.ctrlKey || event.metaKey) && !isTyping && key === "y") name = "redo";
    else if ((event.ctrlKey || event.metaKey) && !isTyping && key === "z") name = event.shiftKey ? "redo" : "undo";
    if (name === null) return;
    if (name !== "cancel") event.preventDefault();
    emitEvent("shortcut", name);
  }

  document.addEventListener("focusin", rememberPlace);
  document.addEventListener("pointerdown", rememberPlace);
  document.addEventListener("paste", paste, true);
  document.addEventListener("keydown", shortcut, true);

  return {
    column: {
      valueGetter: cellOf,
      valueFormatter: (params) => params.value?.text ?? "",
      valueParser: (params) => params.newValue,
      cellClass: (params) => [params.colDef.headerClass, ...(cellOf(params).style ?? "").split(" ")].filter(Boolean),
      tooltipValueGetter: (params) => cellOf(params).tip,
      editable: (params) => Boolean(cellOf(params).editable),
      cellEditorParams: { useFormatter: true },
      cellDataType: false,
      sortable: false,
      suppressMovable: true,
      suppressKeyboardEvent: (params) => !params.editing && ["Delete", "Backspace"].includes(params.event.key),
    },
    rowId: (params) => params.data.key,
    rowClass: (params) => params.data.style,
    focused(event) {
      if (event.rowIndex !== null && event.column?.getColId) focused = event;
    },
    clicked(event) {
      if (event.event.detail <= 1) report(event, event.event.shiftKey ? "shift-click" : "click");
    },
    rightClicked: (event) => report(event, "c"),
    keyPressed(event) {
      const { key, ctrlKey, metaKey, altKey, repeat, target } = event.event;
      const name = key.length === 1 ? key.toLowerCase() : key;
      if (ctrlKey || metaKey || altKey || repeat || target.matches("input") || !KEYS.includes(name)) return;
      const isErasing = name === "Delete" || name === "Backspace";
      if (cellOf(event).editable) {
        if (isErasing) report(event, "type", "");
      } else if (!isErasing) {
        report(event, name === "Enter" || name === " " ? "click" : name);
      }
    },
    edited(event) {
      const text = event.newValue ?? "";
      if (typeof text === "string" && text !== cellOf(event).text) report(event, "type", text);
    },
    placeRefusal() {
      if (!touched) return;
      document.documentElement.style.setProperty("--touched-x", `${touched.left}px`);
      document.documentElement.style.setProperty("--touched-y", `${Math.min(touched.bottom, touched.top + 40)}px`);
      document.documentElement.classList.toggle("touched-low", touched.top > window.innerHeight * 0.6);
    },
    refocus() {
      if (focused && !focused.api.isDestroyed()) {
        focused.api.setFocusedCell(focused.rowIndex, focused.column, focused.rowPinned);
      }
    },
  };
})();
