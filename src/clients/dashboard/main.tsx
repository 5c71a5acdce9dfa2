import './styles/main.css';
import { createRoot } from 'react-dom/client';
import { App } from './app.js';
import { watchForKey } from './session/key.js';
import { applyTheme } from './shell/theme.js';

applyTheme();
watchForKey();
const root = document.getElementById('root');
if (root) createRoot(root).render(<App />);
