<?php
// An SQI target on a deployed WSDL, with the habits recorded for that system. Run it under `php -S`.
// The path is /<system>/services/<service>. STATE holds the sessions, a log of calls, and records/*.xml.
ini_set('soap.wsdl_cache_enabled', '0');

const CEN = 'urn:www.cenorm.be/isss/ltws/wsdl/SQIv1p0';
const SYSTEMS = [
    'ariadne' => ['cen-ariadne/SqiSessionManagement.wsdl', 'cen-ariadne/SqiTarget.wsdl', '_SQIFault', 12],
    'scam' => ['cen-scam/sqiSessionManagement.wsdl', 'cen-scam/sqiTarget.wsdl', 'SQIFaultType', 25],
    'lre' => ['cen-lre/sqiSessionManagement.wsdl', 'cen-lre/sqiTarget.wsdl', 'SqiFault', 25],
    'agrega' => ['agrega/SrvSesionesService.wsdl', 'agrega/SrvSQIService.wsdl', null, 25],
];

class Target
{
    public $afterwards = null;

    public function __construct(private string $system, private string $state) {}

    private function refuse(int $code, string $message)
    {
        $element = SYSTEMS[$this->system][2];
        if ($element === null) {
            throw new SoapFault('Server', "es.pode.dri.$message");
        }
        $code = sprintf('SQI_%05d', $code);
        $xml = "<detail><$element xmlns=\"" . CEN . "\"><sqiFaultCode>$code</sqiFaultCode>"
            . "<message>$message</message></$element></detail>";
        throw new SoapFault('Server', 'SQIFault', null, new SoapVar($xml, XSD_ANYXML));
    }

    private function file(string $id): string
    {
        return "$this->state/session-" . basename($id);
    }

    private function session(string $id): array
    {
        if (!is_file($this->file($id))) {
            $this->refuse($this->system === 'ariadne' ? 1 : 13, 'NoSuchSessionException');
        }
        return json_decode(file_get_contents($this->file($id)), true);
    }

    private function open(): string
    {
        $id = bin2hex(random_bytes(8));
        file_put_contents($this->file($id), json_encode(['resultsSetSize' => SYSTEMS[$this->system][3], 'maxQueryResults' => 100]));
        return $id;
    }

    private function matches(string $statement, array $session): array
    {
        preg_match_all('~<term>(.*?)</term>~', $statement, $found);
        $terms = $found[1] ?: array_diff(preg_split('~[\s"()]+~', $statement, -1, PREG_SPLIT_NO_EMPTY), ['and']);
        $needed = $this->system === 'agrega' ? 1 : count($terms);
        $records = array_filter(
            array_map('file_get_contents', glob("$this->state/records/*.xml")),
            fn ($xml) => count(array_filter($terms, fn ($term) => stripos(strip_tags($xml), $term) !== false)) >= $needed
        );
        $cap = $this->system === 'ariadne' ? 0 : $session['maxQueryResults'];
        return array_slice(array_values($records), 0, $cap ?: null);
    }

    private function envelope(array $records, int $total): string
    {
        $records = implode('', $records);
        return match ($this->system) {
            'ariadne' => "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<results cardinality=\"$total\">\n$records</results>",
            'lre' => "<strictLreResults xmlns=\"http://fire.eun.org/xsd/strictLreResults-1.0\">$records</strictLreResults>",
            default => "<results>$records</results>",
        };
    }

    private function page(object $call): string
    {
        $session = $this->session($call->targetSessionID);
        $all = $this->matches($call->queryStatement, $session);
        $offset = $call->startResult - 1;
        if ($this->system === 'agrega') {
            if ($session['maxQueryResults'] <= 0 || !str_starts_with($call->queryStatement, '<simpleQuery><term>')) {
                return '';
            }
            $offset = $call->startResult;
        }
        if ($this->system === 'scam' && $offset >= count($all)) {
            $this->refuse(12, 'No more results');
        }
        return $this->envelope(array_slice($all, $offset, $session['resultsSetSize']), count($all));
    }

    private function callBack(object $call): void
    {
        $session = $this->session($call->targetSessionID);
        $this->afterwards = function () use ($call, $session) {
            $listener = new SoapClient(getenv('LISTENER_WSDL'), ['location' => $session['sourceLocation']]);
            foreach (array_chunk($this->matches($call->queryStatement, $session), 7) ?: [[]] as $batch) {
                $listener->queryResultsListener(['queryID' => $call->queryID, 'queryResults' => $this->envelope($batch, 0)]);
            }
        };
    }

    public function __call(string $operation, array $arguments)
    {
        $call = $arguments[0] ?? null;
        file_put_contents("$this->state/calls", "$this->system $operation\n", FILE_APPEND);
        $refused = ['ariadne' => ['setMaxDuration', 'setMaxQueryResults'], 'scam' => ['setMaxDuration']];
        if (in_array($operation, $refused[$this->system] ?? [])) {
            $this->refuse(12, 'Method not supported');
        }
        switch ($operation) {
            case 'createSession':
                if ($call->password !== 'sesame') {
                    $this->refuse(15, "Wrong password $call->password");
                }
                // no break
            case 'createAnonymousSession':
                return ["{$operation}Return" => $this->open()];
            case 'destroySession':
                @unlink($this->file($call->sessionID));
                return null;
            case 'synchronousQuery':
                return ['synchronousQueryReturn' => $this->page($call)];
            case 'getTotalResultsCount':
                return ['getTotalResultsCountReturn' => count($this->matches($call->queryStatement, $this->session($call->targetSessionID)))];
            case 'asynchronousQuery':
                return $this->callBack($call);
            default:
                file_put_contents($this->file($call->targetSessionID), json_encode((array) $call + $this->session($call->targetSessionID)));
                return null;
        }
    }
}

[, $system, , $service] = explode('/', parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH));
$server = new SoapServer(getenv('WSDLS') . '/' . SYSTEMS[$system][preg_match('~Ses~', $service) ? 0 : 1]);
$server->setObject($target = new Target($system, getenv('STATE')));
header('Connection: close');
$server->handle();
flush();
if ($target->afterwards) {
    ($target->afterwards)();
}
