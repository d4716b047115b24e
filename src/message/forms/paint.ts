/** Colours for a terminal. A form that is given a paint also escapes the control characters in a message. */
export interface Paint {
  key(text: string): string;
  text(text: string): string;
  number(text: string): string;
  faint(text: string): string;
}
