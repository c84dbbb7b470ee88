import { render } from 'preact';
import { App } from './app.js';

const root = document.createElement('div');
root.className = 'app';
document.body.append(root);
render(<App />, root);
