from .api import figures as figures
from .api import html as html
from .api import notebook_html as notebook_html
from .api import view as view
from .api import write as write
from .builders.overlay import overlay as overlay
