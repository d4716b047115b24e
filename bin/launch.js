/** @param {string} command */
module.exports = (command) => require(`../dist/${command}.cjs`);
