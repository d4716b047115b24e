export { MessagingError } from './support/errors.js';
